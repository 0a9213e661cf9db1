#include "core/format/shape.h"

#include "core/format/extended_attributes.h"
#include "core/format/list_blocks.h"
#include "core/format/slot.h"

namespace hwfs::format {

namespace {

constexpr ProfileTraits kPosixTraits{true, true, true, true, true, true, true, true};
constexpr ProfileTraits kClassicTraits{};
constexpr std::array kSlotFileOwners = {kSlotFile, kSlotFileShadow};

}  // namespace

Shape::Shape(const Label& label)
    : ProfileTraits(label.profile == Profile::posix ? kPosixTraits : kClassicTraits),
      profile(label.profile),
      block_bytes(label.block_bytes),
      superblock_blocks(label.superblock_blocks),
      slot_bytes(has_attributes ? sizeof(Slot) : kClassicSlotBytes),
      slots_per_block(block_bytes / slot_bytes),
      superblock_slots(superblock_blocks * slots_per_block),
      first_file_slot(SlotNumber{has_tree ? 8U : 2U}),
      direct_pointers(has_attributes ? kDirectPointers : 0),
      pointer_header_bytes(has_pointer_headers ? sizeof(PointerHeader) : 0),
      inode_pointers(0),
      double_indirect_pointers((block_bytes - pointer_header_bytes - kLinkBytes) / 4),
      freelist_extents((block_bytes - 4 - kLinkBytes) / sizeof(Extent)) {
  // Eight pointers and their marks take 33 bytes.
  inode_pointers =
      has_pointer_marks ? (block_bytes - pointer_header_bytes - kLinkBytes) / 33 * 8 : double_indirect_pointers;
}

std::span<const SlotNumber> Shape::slot_file_owners() const {
  return std::span(kSlotFileOwners).first(has_slot_file_shadow ? 2 : 1);
}

uint32_t Shape::reserve_blocks(uint32_t block_count) const {
  if (!has_journal) return 8;
  // Removing one extended attribute rewrites all the others, and pointer blocks may have used some of the reserve by
  // then.
  const uint64_t fewest_blocks = 32 + kLargestAttributeFileBytes / block_bytes;
  return std::max(fewest_blocks, 48 + std::min<uint64_t>(block_count / 256, 2 * kMiB / block_bytes));
}

}  // namespace hwfs::format
