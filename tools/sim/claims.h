#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace hwfs::sim {

struct Claim {
  uint64_t begin_bytes = 0;
  uint64_t end_bytes = 0;
  bool reads = false;
};

// The addresses of the requests that are outstanding, by job.
class Claims {
 public:
  explicit Claims(uint32_t jobs) : claims_(jobs) {}

  // True if it overlaps one of them, unless both are reads.
  bool conflicts_with(const Claim& claim) const;

  void add(uint32_t job, const Claim& claim);
  void remove(uint32_t job);

 private:
  static constexpr uint64_t kBuckets = 4096;

  // Stretches of addresses take the buckets in turn. This visits each of the claim's once.
  template <class Visit>
  static void for_each_bucket(const Claim& claim, Visit visit);

  std::vector<Claim> claims_;
  std::array<uint32_t, kBuckets> counts_{};  // Most requests fall in empty buckets, and need no search.
};

}  // namespace hwfs::sim
