// How a file's blocks are numbered into its pointer blocks, and how many of those it needs.
//
//   file block   0 .. D-1  | D .. D+P-1             | D+P .. D+2P-1          | ...
//   held by      the slot  | inode block position 0 | inode block position 1 | ...
//
// The double-indirect block at position j lists the inode blocks from position jQ. A file with one inode block has
// none.
#pragma once

#include "core/format/slot.h"

namespace hwfs::format {

// One past the last block that a file can have.
constexpr uint64_t kEndOfAnyFile = UINT32_MAX;

// Consecutive blocks of a file that are in the same state and, if they are allocated, adjacent on the volume.
struct FileExtent {
  uint64_t index = 0;  // Of the first, within the file.
  Pointer first;
  uint32_t count = 0;

  uint64_t end() const { return index + count; }
  Extent blocks() const { return {first.block, count}; }
  Pointer pointer_at(uint64_t file_index) const { return first.advanced(file_index - index); }
  bool is_continued_by(const FileExtent& next) const { return end() == next.index && pointer_at(end()) == next.first; }
};

// The inode block that holds a file's block `index`, or the first one if the slot holds it.
inline uint32_t inode_position(const Shape& shape, uint64_t index) {
  return (index - std::min<uint64_t>(index, shape.direct_pointers)) / shape.inode_pointers;
}
inline uint64_t first_index_at(const Shape& shape, uint64_t position) {
  return shape.direct_pointers + position * shape.inode_pointers;
}

// The double-indirect block that lists an inode block, and the first inode block that one lists.
inline uint32_t list_position(const Shape& shape, uint64_t inode) { return inode / shape.double_indirect_pointers; }
inline uint32_t first_inode_at(const Shape& shape, uint64_t list) { return list * shape.double_indirect_pointers; }

// Works out the pointer blocks of a file, given its ranges of blocks in order.
class PointerBlocks {
 public:
  explicit PointerBlocks(const Shape& shape) : shape_(shape) {}

  // Returns the range of positions of the inode blocks that these blocks add.
  std::pair<uint32_t, uint32_t> add(uint64_t first, uint64_t end);
  uint64_t count() const { return inodes_ + (inodes_ > 1 ? lists_ : 0); }

 private:
  const Shape& shape_;
  uint64_t inodes_ = 0, lists_ = 0;
  uint32_t next_inode_ = 0, next_list_ = 0;
};

// The same, for a file of this many blocks with no hole.
uint64_t pointer_blocks_for(const Shape& shape, uint64_t blocks);

}  // namespace hwfs::format
