// The first stage of BLASTn: it finds the places where a sequence and a query have 11 bases in common.
#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace accelerator {

constexpr size_t kSeedBases = 11;

// Only A, C, G and T match, so no seed spans an N.
class SeedFinder {
 public:
  using HitVisitor = std::function<void(size_t sequence_offset, size_t query_offset)>;

  explicit SeedFinder(std::string_view query) {
    for_each_seed(query, [&](uint32_t seed, size_t offset) { query_offsets_[seed].push_back(offset); });
  }

  // Visits the hits in order of their offset in the sequence, and then in the query.
  void scan(std::string_view sequence, const HitVisitor& visit) const {
    for_each_seed(sequence, [&](uint32_t seed, size_t offset) {
      const auto found = query_offsets_.find(seed);
      if (found == query_offsets_.end()) return;
      for (const size_t query_offset : found->second) visit(offset, query_offset);
    });
  }

 private:
  // A seed is two bits for each base, in a shift register.
  static void for_each_seed(std::string_view bases, const std::function<void(uint32_t seed, size_t offset)>& visit) {
    constexpr uint32_t kMask = (1U << 2 * kSeedBases) - 1;
    uint32_t seed = 0;
    size_t clean_bases = 0;
    for (size_t i = 0; i < bases.size(); ++i) {
      const size_t code = std::string_view("ACGT").find(bases[i]);
      clean_bases = code == std::string_view::npos ? 0 : clean_bases + 1;
      seed = (seed << 2 | (code & 3)) & kMask;
      if (clean_bases >= kSeedBases) visit(seed, i + 1 - kSeedBases);
    }
  }

  std::unordered_map<uint32_t, std::vector<size_t>> query_offsets_;
};

}  // namespace accelerator
