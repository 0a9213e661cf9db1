// All of one file's pointers, in memory: read from whatever is left of its pointer blocks, and written back whole.
#pragma once

#include <map>

#include "core/check/editor.h"
#include "core/format/file_mapping.h"

namespace hwfs::check {

using format::FileExtent;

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
  std::vector<Extent> used_blocks() const;

  std::vector<FileExtent> extents;  // In order, without the holes.
  Places inodes;
  Places lists;
  // A link or list entry leads to these, but they are not the expected pointer blocks.
  std::vector<BlockNumber> rejected;
  std::vector<std::pair<uint64_t, uint64_t>> zeroed;  // Ranges of the file's blocks: begin and end.
};

// The inode chain and the double-indirect list are redundant, so either can fill the gaps in the other. What neither
// leads to is lost, as is a block outside the volume.
FileMap read_map(const volume::Volume& volume, const MetadataSource& source, SlotNumber number,
                 const format::Slot& slot);
inline FileMap read_map(Editor& editor, SlotNumber number, const format::Slot& slot) {
  return read_map(editor.volume, editor.source, number, slot);
}

// Writes the pointer blocks, in their old places where they have any, and then the slot. Marks the blocks as used.
void write_map(Editor& editor, SlotNumber number, format::Slot slot, FileMap& map);

}  // namespace hwfs::check
