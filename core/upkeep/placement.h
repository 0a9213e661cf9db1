// Where files lie on a volume, and in how many pieces.
#pragma once

#include "core/posix/stack.h"

namespace hwfs::upkeep {

using format::FileExtent;

// The file's extents, in order and without holes. The blocks of each are adjacent on the device.
std::vector<FileExtent> extents_of(posix::Stack& stack, SlotNumber slot);

// Extents whose block numbers are consecutive count as one.
uint64_t count_fragments(const std::vector<FileExtent>& extents);

// The inode or double-indirect blocks that start with this one.
std::vector<BlockNumber> chain_from(volume::Volume& volume, BlockNumber first);

}  // namespace hwfs::upkeep
