#include "core/format/shape.h"

#include "core/format/extended_attributes.h"
#include "core/format/list_blocks.h"
#include "core/format/slot.h"

namespace hwfs::format {

Shape::Shape(const Label& label)
    : profile(label.profile),
      block_bytes(label.block_bytes),
      superblock_blocks(label.superblock_blocks),
      slot_bytes(is_posix() ? sizeof(Slot) : kClassicSlotBytes),
      slots_per_block(block_bytes / slot_bytes),
      superblock_slots(superblock_blocks * slots_per_block),
      first_file_slot(SlotNumber{is_posix() ? 8U : 2U}),
      direct_pointers(is_posix() ? kDirectPointers : 0),
      pointer_header_bytes(is_posix() ? sizeof(PointerHeader) : 0),
      inode_pointers(0),
      double_indirect_pointers((block_bytes - pointer_header_bytes - kLinkBytes) / 4),
      freelist_runs((block_bytes - 4 - kLinkBytes) / sizeof(Run)) {
  // In posix, eight pointers and their marks take 33 bytes.
  inode_pointers = is_posix() ? (block_bytes - pointer_header_bytes - kLinkBytes) / 33 * 8 : double_indirect_pointers;
}

uint32_t Shape::reserve_blocks(uint32_t block_count) const {
  if (!is_posix()) return 8;
  // Removing one extended attribute writes the others anew, after pointer blocks may have drawn on the reserve.
  const uint64_t fewest_blocks = 32 + kLargestAttributeFileBytes / block_bytes;
  return std::max(fewest_blocks, 48 + std::min<uint64_t>(block_count / 256, 2 * kMiB / block_bytes));
}

}  // namespace hwfs::format
