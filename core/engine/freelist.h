// The freelist and its buffer: linked blocks of extents, read once and rewritten only where they change.
#pragma once

#include "core/engine/superblock.h"

namespace hwfs::engine {

class Freelist {
 public:
  // Reads the whole list.
  Freelist(Context& context, Superblock& superblock);

  // The free blocks as the next commit will have them.
  const volume::ExtentSet& blocks() const { return blocks_; }

  void take(Extent extent);
  // Throws damage if any of the blocks is free already.
  void give(Extent extent);
  void require_in_use(Extent extent) const;

  // Writes the list blocks that changed. The list gets and returns blocks of its own through these two.
  void store(const std::function<BlockNumber()>& allocate, const std::function<void(BlockNumber)>& release);

 private:
  std::vector<volume::ExtentSet::Page> read_pages();

  Context& context_;
  Superblock& superblock_;
  Buffer buffer_;
  volume::ExtentSet blocks_;
  bool changed_ = false;
};

}  // namespace hwfs::engine
