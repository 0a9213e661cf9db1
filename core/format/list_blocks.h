// The three kinds of linked block: inode, double-indirect and freelist. The last word of each links to the next.
#pragma once

#include "core/format/file_mapping.h"

namespace hwfs::format {

constexpr uint32_t kLinkBytes = 4;
constexpr uint32_t kInodeMagic = magic_word("HWIN");
constexpr uint32_t kDoubleIndirectMagic = magic_word("HWDI");

inline BlockNumber link_of(ConstBytes block) { return load<BlockNumber>(block, block.size() - kLinkBytes); }
inline void set_link(Bytes block, BlockNumber next) { store(block, block.size() - kLinkBytes, next); }

// Starts inode and double-indirect blocks in posix. In classic, a block's position is its place in the chain.
struct PointerHeader {
  uint32_t magic = 0;
  SlotNumber owner = SlotNumber::none;
  uint32_t generation = 0;
  uint32_t position = 0;
};
static_assert(sizeof(PointerHeader) == 16);

void start_pointer_block(Bytes block, const Shape& shape, const PointerHeader& header);

// The position of a block that should match `expected`, whose own position is the least that it may have.
// Throws damage if the block is another's, or out of order.
uint32_t decode_position(ConstBytes block, BlockNumber address, const Shape& shape, const PointerHeader& expected);

// True if an inode or double-indirect block points to nothing.
bool has_no_pointers(ConstBytes block, const Shape& shape);

// An entry of a double-indirect block, or an inode block's pointer without its mark.
inline BlockNumber address_at(ConstBytes block, const Shape& shape, size_t index) {
  return load<BlockNumber>(block, shape.pointer_header_bytes + 4 * index);
}
inline void set_address(Bytes block, const Shape& shape, size_t index, BlockNumber address) {
  store(block, shape.pointer_header_bytes + 4 * index, address);
}

inline size_t mark_offset(const Shape& shape, size_t index) {
  return shape.pointer_header_bytes + size_t{4} * shape.inode_pointers + index / 8;
}
inline Pointer pointer_at(ConstBytes inode, const Shape& shape, size_t index) {
  const bool marked =
      shape.has_pointer_marks && (load<uint8_t>(inode, mark_offset(shape, index)) >> index % 8 & 1) != 0;
  return {address_at(inode, shape, index), marked};
}
void set_pointer(Bytes inode, const Shape& shape, size_t index, Pointer pointer);

// Throws damage unless the extents lie in the volume, in order, with a gap between each and the next.
std::vector<Extent> decode_freelist_block(ConstBytes block, BlockNumber address, const Shape& shape,
                                          uint32_t block_count);
void encode_freelist_block(Bytes block, std::span<const Extent> extents, BlockNumber next);

}  // namespace hwfs::format
