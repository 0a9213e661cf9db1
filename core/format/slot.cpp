#include "core/format/slot.h"

namespace hwfs::format {
namespace {

bool is_none_or_allocatable(BlockNumber block, const Shape& shape, uint32_t block_count) {
  return block == BlockNumber::none || is_allocatable({block, 1}, shape, block_count);
}

const char* fault_in(const Slot& slot, SlotNumber number, const Shape& shape, uint32_t block_count) {
  if (slot.kind > SlotKind::metadata || slot.orphan > Orphan::unlinked) return "an unknown kind";
  if (slot.length_bytes > shape.largest_file_bytes()) return "an impossible length";
  const bool is_slot_file = number == kSlotFile || shape.is_shadow(number);
  if (is_slot_file && slot.length_bytes % shape.block_bytes != 0) return "an impossible length";
  // A metadata file has no holes, which bounds every scan of one.
  if (slot.kind == SlotKind::metadata && slot.length_bytes > uint64_t{block_count} * shape.block_bytes) {
    return "an impossible length";
  }
  if (!is_none_or_allocatable(slot.root_inode, shape, block_count) ||
      !is_none_or_allocatable(slot.root_double_indirect, shape, block_count)) {
    return "a pointer block outside the volume";
  }
  const Attributes& attributes = slot.attributes;
  for (const StoredTime& time : {attributes.accessed, attributes.modified, attributes.changed, attributes.born}) {
    if (time.get().nanoseconds >= 1'000'000'000) return "an impossible time";
  }
  return nullptr;
}

}  // namespace

void Slot::set_direct_pointer(size_t index, Pointer pointer) {
  direct[index] = pointer.block;
  direct_marks = (direct_marks & ~(1U << index)) | (pointer.marked ? 1U << index : 0);
}

SuperblockHeader decode_superblock_header(ConstBytes bytes, const Shape& shape, uint32_t block_count) {
  const auto header = load<SuperblockHeader>(bytes);
  const bool valid =
      header.magic == SuperblockHeader{}.magic && is_allocatable({header.freelist, 1}, shape, block_count) &&
      header.free_blocks < block_count && header.slot_count >= raw(shape.first_file_slot) &&
      header.slot_count <= uint64_t{block_count} * shape.slots_per_block && header.file_count <= header.slot_count &&
      raw(header.free_slots) < header.slot_count && raw(header.orphans) < header.slot_count;
  if (!valid) fail_damaged("the superblock's header is not valid");
  return header;
}

Slot decode_slot(ConstBytes bytes, SlotNumber number, const Shape& shape, uint32_t block_count) {
  Slot slot;
  copy_bytes(bytes.first(shape.slot_bytes), std::as_writable_bytes(std::span(&slot, 1)));
  if (const char* fault = fault_in(slot, number, shape, block_count)) fail_damaged("slot {} has {}", number, fault);
  return slot;
}

}  // namespace hwfs::format
