#include "core/format/list_blocks.h"

namespace hwfs::format {

void start_pointer_block(Bytes block, const Shape& shape, const PointerHeader& header) {
  if (shape.has_pointer_headers) store(block, 0, header);
}

uint32_t decode_position(ConstBytes block, BlockNumber address, const Shape& shape, const PointerHeader& expected) {
  const PointerHeader found = shape.has_pointer_headers ? load<PointerHeader>(block) : expected;
  uint64_t last_position = kEndOfAnyFile / shape.inode_pointers;
  if (expected.magic == kDoubleIndirectMagic) last_position = list_position(shape, last_position);
  if (found.magic != expected.magic || found.owner != expected.owner || found.generation != expected.generation ||
      found.position < expected.position || found.position > last_position) {
    fail_damaged("block {} is not the {} block that slot {} should have there", address,
                 expected.magic == kInodeMagic ? "inode" : "double-indirect", expected.owner);
  }
  return found.position;
}

bool has_no_pointers(ConstBytes block, const Shape& shape) {
  // A posix inode block has unused bytes between its marks and its link.
  const bool has_marks = shape.has_pointer_marks && load<PointerHeader>(block).magic == kInodeMagic;
  const size_t end = has_marks ? mark_offset(shape, shape.inode_pointers) : block.size() - kLinkBytes;
  return is_zero(block.first(end).subspan(shape.pointer_header_bytes));
}

void set_pointer(Bytes inode, const Shape& shape, size_t index, Pointer pointer) {
  set_address(inode, shape, index, pointer.block);
  if (!shape.has_pointer_marks) return require(!pointer.marked);
  const std::byte bit = std::byte{1} << index % 8;
  std::byte& marks = inode[mark_offset(shape, index)];
  marks = pointer.marked ? marks | bit : marks & ~bit;
}

std::vector<Extent> decode_freelist_block(ConstBytes block, BlockNumber address, const Shape& shape,
                                          uint32_t block_count) {
  const auto count = load<uint32_t>(block);
  if (count > shape.freelist_extents) fail_damaged("freelist block {} claims {} extents", address, count);
  std::vector<Extent> extents(count);
  for (size_t i = 0; i < count; ++i) {
    extents[i] = load<Extent>(block, 4 + i * sizeof(Extent));
    if (extents[i].count == 0 || !is_allocatable(extents[i], shape, block_count) ||
        (i > 0 && extents[i].start <= extents[i - 1].end())) {
      fail_damaged("freelist block {} has an extent that is out of order, or outside the volume", address);
    }
  }
  return extents;
}

void encode_freelist_block(Bytes block, std::span<const Extent> extents, BlockNumber next) {
  store(block, 0, static_cast<uint32_t>(extents.size()));
  copy_bytes(std::as_bytes(extents), block.subspan(4));
  zero_bytes(block.subspan(4 + extents.size_bytes()));
  set_link(block, next);
}

}  // namespace hwfs::format
