// A walk over the blocks that are in use, in the order of their places on the device. The volume may change between
// its steps, so it asks the freelist at each.
//
// It includes preallocated blocks, which have no checksum. It leaves out the blocks that only the last commit still
// refers to, and the volume's own: the headers, the journal and the checksum table.
#pragma once

#include "core/posix/stack.h"

namespace hwfs::upkeep {

class UsedBlocks {
 public:
  // Throws if the freelist is damaged.
  explicit UsedBlocks(posix::Stack& stack, BlockNumber from = {})
      : UsedBlocks(*stack.volume, stack.engine.free_blocks(), from) {}
  // With another set in the freelist's place, which must outlive the walk.
  UsedBlocks(const volume::Volume& volume, const volume::ExtentSet& free, BlockNumber from = {});

  // The next blocks that are in use now, and adjacent on the device. `peek` does not move past them.
  std::optional<Extent> peek(uint32_t most_blocks) const;
  std::optional<Extent> next(uint32_t most_blocks);
  BlockNumber position() const { return position_; }

  // The total is as it was at the start.
  uint64_t done_blocks() const { return done_blocks_; }
  uint64_t total_blocks() const { return total_blocks_; }

 private:
  const volume::Volume& volume_;
  const volume::ExtentSet& free_;
  BlockNumber position_;
  uint64_t done_blocks_ = 0;
  uint64_t total_blocks_ = 0;
};

}  // namespace hwfs::upkeep
