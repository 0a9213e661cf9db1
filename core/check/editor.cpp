#include "core/check/editor.h"

namespace hwfs::check {
namespace {

// A classic block has no checksum. It is taken for lost if neither the header nor the slot file's slot is there.
bool is_recognisable(ConstBytes first, const volume::Volume& volume) {
  if (load<uint32_t>(first) == format::SuperblockHeader().magic) return true;
  format::Slot slot;
  can_read([&] {
    slot = format::decode_slot(first.subspan(size_t{raw(format::kSlotFile)} * volume.shape().slot_bytes),
                               format::kSlotFile, volume.shape(), volume.block_count());
  });
  return slot.kind == format::SlotKind::metadata;
}

}  // namespace

Editor::Editor(volume::Volume& attached, std::vector<std::string>& changes)
    : volume(attached), shape(attached.shape()), changes_(changes) {
  const volume::BlockRef first = read(format::kSuperblockStart);
  if (!first || (!shape.is_posix() && !is_recognisable(first->bytes, volume))) {
    fail_damaged("no copy of the superblock's first block can be used");
  }
  if (!shape.is_posix()) return;  // It is dirty, and so mounts read-only.
  // No freelist agrees with this count, so a mount after a power cut cannot give away blocks that the repair took.
  ByteVector bytes = first->bytes;
  hwfs::store(bytes, offsetof(format::SuperblockHeader, free_blocks), volume.block_count() - 1);
  write(format::kSuperblockStart, bytes);
}

volume::BlockRef Editor::read(BlockNumber block) {
  volume::BlockRef found;
  return block != BlockNumber::none && can_read([&] { found = volume.read_metadata(block); }) ? found : nullptr;
}

void Editor::write(BlockNumber block, ConstBytes bytes) {
  volume::BlockRef target = read(block);
  if (target && as_text(target->bytes) == as_text(bytes)) return;
  const bool must_flush = !shape.is_posix() && std::exchange(last_written_, block) != block;
  if (must_flush || !volume.has_room_for({.metadata_blocks = 1})) volume.commit();
  if (!target) target = volume.new_metadata(block);
  copy_bytes(bytes, target->bytes);
  volume.write_metadata(target);
}

BlockNumber Editor::add_block(BlockNumber original) {
  const volume::BlockRef contents = read(original);
  const BlockNumber block = allocate();
  write(block, contents ? contents->bytes : ByteVector(shape.block_bytes));
  return block;
}

format::Slot Editor::load(SlotNumber number) {
  format::Slot slot;
  if (raw(number) >= slot_capacity()) return slot;
  if (const volume::BlockRef block = read(slot_blocks[raw(number) / shape.slots_per_block])) {
    copy_bytes(ConstBytes(block->bytes).subspan(slot_offset(number), shape.slot_bytes),
               std::as_writable_bytes(std::span(&slot, 1)));
  }
  return slot;
}

void Editor::store(SlotNumber number, const format::Slot& slot) {
  const volume::BlockRef block = volume.read_metadata(slot_blocks[raw(number) / shape.slots_per_block]);
  const ConstBytes encoded = bytes_of(slot).first(shape.slot_bytes);
  if (as_text(block->bytes).substr(slot_offset(number)).starts_with(as_text(encoded))) return;
  ByteVector bytes = block->bytes;
  copy_bytes(encoded, Bytes(bytes).subspan(slot_offset(number)));
  write(block->number, bytes);
}

BlockNumber Editor::allocate(bool apart) {
  if (spare.empty()) refuse(ENOSPC, "the volume has no free block left for the repair");
  const Run run = apart ? spare.last()->after(spare.last()->count - 1) : spare.find_from(BlockNumber::none)->first(1);
  spare.erase(run);
  used.insert(run);
  return run.start;
}

void Editor::spare_all_but(const volume::RunSet& taken) {
  spare.clear();
  spare.insert(Run::between(shape.first_free_block(), BlockNumber{volume.block_count()}));
  for (const Run& run : taken.runs()) spare.erase(run);
}

}  // namespace hwfs::check
