#include "core/upkeep/used_blocks.h"

namespace hwfs::upkeep {

UsedBlocks::UsedBlocks(const volume::Volume& volume, const volume::ExtentSet& free, BlockNumber from)
    : volume_(volume),
      free_(free),
      position_(format::kSuperblockStart),
      total_blocks_(volume.block_count() - raw(position_) - free.block_count()) {
  while (position_ < from) {
    const auto [part, is_free] = free.leading_part(Extent::between(position_, from));
    done_blocks_ += is_free ? 0 : part.count;
    position_ = part.end();
  }
}

std::optional<Extent> UsedBlocks::peek(uint32_t most_blocks) const {
  const BlockNumber end{volume_.block_count()};
  for (BlockNumber block = position_; block < end;) {
    const auto [part, is_free] = free_.leading_part(Extent::between(block, end));
    if (!is_free) return volume_.layout().adjacent_part(part.first(most_blocks));
    block = part.end();
  }
  return std::nullopt;
}

std::optional<Extent> UsedBlocks::next(uint32_t most_blocks) {
  const std::optional<Extent> extent = peek(most_blocks);
  if (!extent) return extent;
  position_ = extent->end();
  done_blocks_ += extent->count;
  return extent;
}

}  // namespace hwfs::upkeep
