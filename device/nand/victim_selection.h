// Which block to empty next, for garbage collection and for wear levelling. The SSD's FTL chooses among the blocks of
// one chip, and the host of raw flash among segments; both are numbered by row.
#pragma once

#include <algorithm>
#include <optional>
#include <span>

#include "device/nand/policies/policy.h"

namespace hwfs::device::nand {

// Keeps the candidate that the policy scores highest, and among equals the least worn.
class VictimSelector {
 public:
  explicit VictimSelector(Policy policy) : policy_(policy) {}

  void consider(uint32_t row, const Candidate& candidate) {
    const double score = policy_(candidate);
    if (victim_ && (score < score_ || (score == score_ && candidate.erase_count >= erase_count_))) return;
    victim_ = row;
    score_ = score;
    erase_count_ = candidate.erase_count;
  }

  std::optional<uint32_t> victim() const { return victim_; }

 private:
  Policy policy_;
  std::optional<uint32_t> victim_;
  double score_ = 0;
  uint32_t erase_count_ = 0;
};

// Static wear levelling. Data that never changes keeps its block young, so it is moved once the next free block has
// been erased more than `wear_gap` times more often. A gap of 0 turns that off.
class WearLeveller {
 public:
  explicit WearLeveller(uint32_t wear_gap) : wear_gap_(wear_gap) {}

  template <class Block, class CanMove>
  std::optional<uint32_t> victim(std::span<const Block> blocks, uint32_t next_free_erase_count, CanMove can_move) {
    const auto is_gap_exceeded = [&] { return next_free_erase_count > uint64_t{least_erase_count_} + wear_gap_; };
    if (wear_gap_ == 0 || !is_gap_exceeded()) return std::nullopt;
    const auto youngest = std::ranges::min_element(
        blocks, {}, [&](const Block& block) { return can_move(block) ? block.erase_count : UINT32_MAX; });
    if (youngest == blocks.end() || !can_move(*youngest)) return std::nullopt;
    least_erase_count_ = youngest->erase_count;
    return is_gap_exceeded() ? std::optional<uint32_t>(youngest - blocks.begin()) : std::nullopt;
  }

 private:
  uint32_t wear_gap_;
  uint32_t least_erase_count_ = 0;  // At the last search. It spares most searches, if the leveller is kept.
};

}  // namespace hwfs::device::nand
