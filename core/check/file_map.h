// All of one file's pointers, in memory: read from whatever is left of its pointer blocks, and written back whole.
#pragma once

#include <map>

#include "core/check/editor.h"

namespace hwfs::check {

// Blocks of a file that are alike, and adjacent on the volume if they are anywhere.
struct Stretch {
  uint64_t index = 0;
  format::Pointer first;
  uint32_t count = 0;

  uint64_t end() const { return index + count; }
  Run run() const { return {first.block, count}; }
};

constexpr format::Pointer kLost{BlockNumber::none, true};

struct FileMap {
  using Places = std::map<uint32_t, BlockNumber>;  // Pointer blocks, by their position.

  // Adds blocks after all the others.
  void append(uint64_t index, format::Pointer first, uint32_t count = 1);
  // Notes that these blocks of a classic file, which cannot be marked as lost, have become a hole.
  void note_zeroed(uint64_t begin, uint64_t end);
  void cut_at(uint64_t index);
  // One past the last block that holds data.
  uint64_t written_end() const;
  // The first `most` blocks in order, as far as the last that holds data; none for those that hold none.
  std::vector<BlockNumber> blocks(uint64_t most) const;
  void set_blocks(std::span<const BlockNumber> all);
  std::vector<BlockNumber> pointer_blocks() const;
  // Every block that the file has, pointer blocks included.
  std::vector<Run> runs() const;

  std::vector<Stretch> stretches;  // In order, without the holes.
  Places inodes;
  Places lists;
  std::vector<BlockNumber> rejected;  // A link or a list leads to these, and they are not what it should lead to.
  std::vector<std::pair<uint64_t, uint64_t>> zeroed;  // From and to which block of the file.
};

// The inode chain and the double-indirect list make up for each other. What neither leads to is lost, as is a block
// outside the volume.
FileMap read_map(Editor& editor, SlotNumber number, const format::Slot& slot);

// Writes the pointer blocks, in their old places where they have any, and then the slot. Marks the blocks as used.
void write_map(Editor& editor, SlotNumber number, format::Slot slot, FileMap& map);

}  // namespace hwfs::check
