// Where files lie on a volume, and in how many pieces.
#pragma once

#include "core/posix/stack.h"

namespace hwfs::tools {

struct FileRun {
  uint64_t file_block = 0;
  engine::Extent extent;
};

// All that is no hole, in order. The blocks of each run are adjacent on the device.
std::vector<FileRun> runs_of(posix::Stack& stack, SlotNumber slot);

// Runs count as one where their block numbers follow on.
uint64_t count_fragments(const std::vector<FileRun>& runs);

// The inode or double-indirect blocks that start with this one.
std::vector<BlockNumber> chain_from(volume::Volume& volume, BlockNumber first);

struct Fragmentation {
  uint64_t files_with_data = 0;
  uint64_t fragmented_files = 0;
  uint64_t fragments = 0;
  uint64_t free_runs = 0;
  uint64_t longest_free_blocks = 0;
};

// It reads the map of every regular file.
Fragmentation measure_fragmentation(posix::Stack& stack, const std::function<void(uint64_t, uint64_t)>& progress);

}  // namespace hwfs::tools
