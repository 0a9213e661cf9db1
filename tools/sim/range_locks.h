#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "device/base/byte_range.h"

namespace hwfs::sim {

struct RangeLock : ByteRange {
  bool reads = false;
};

// The byte ranges that outstanding requests hold, by job.
class RangeLocks {
 public:
  explicit RangeLocks(uint32_t jobs) : locks_(jobs) {}

  // True if it overlaps one of them, unless both are reads.
  bool conflicts_with(const RangeLock& lock) const;

  void add(uint32_t job, const RangeLock& lock);
  void remove(uint32_t job);

 private:
  static constexpr uint64_t kBuckets = 4096;

  // Regions of addresses take the buckets in turn. This visits each of the lock's once.
  template <class Visit>
  static void for_each_bucket(const RangeLock& lock, Visit visit);

  std::vector<RangeLock> locks_;
  std::array<uint32_t, kBuckets> counts_{};  // Most requests fall in empty buckets, and need no search.
};

}  // namespace hwfs::sim
