#include "core/check/editor.h"

#include <sys/stat.h>

namespace hwfs::check {
namespace {

// A classic block has no checksum, so the superblock's first block counts as lost if it holds neither the header nor
// the slot file's slot.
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

Editor::Editor(volume::Volume& attached, RepairReport& outcome)
    : report(outcome), volume(attached), shape(attached.shape()) {
  if (shape.has_checksums && !read(format::kSuperblockStart)) start_superblock();
  const volume::BlockRef first = read(format::kSuperblockStart);
  if (!first || (!shape.has_checksums && !is_recognisable(first->bytes, volume))) {
    fail_damaged("no copy of the superblock's first block can be used");
  }
  if (!shape.has_journal) return;  // It is dirty, and so mounts read-only.
  // Store a free-block count that no freelist can match, so that a mount after a power cut cannot allocate blocks that
  // the repair has taken.
  ByteVector bytes = first->bytes;
  hwfs::store(bytes, offsetof(format::SuperblockHeader, free_blocks), volume.block_count() - 1);
  write(format::kSuperblockStart, bytes);
}

// Writes an empty superblock if the old one is damaged. An I/O error is rethrown, since the old one may yet be read.
void Editor::start_superblock() {
  try {
    volume.read_metadata(format::kSuperblockStart);
    return;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage) throw;
  }
  const format::Label& label = volume.label();
  format::Slot root{.kind = format::SlotKind::metadata,
                    .attributes = {.parent = format::kRootDirectory,
                                   .mode = S_IFDIR | 0755,
                                   .link_count = 2,
                                   .uid = label.owner_uid,
                                   .gid = label.owner_gid}};
  format::Attributes& times = root.attributes;
  times.accessed = times.modified = times.changed = times.born = format::Time{label.created_seconds};
  ByteVector bytes(shape.block_bytes);
  hwfs::store(bytes, slot_offset(format::kRootDirectory), root);
  write(format::kSuperblockStart, bytes);
  note_change("the superblock's first block is lost, and with it the root directory");
  note_loss(Fault::superblock, format::kRootDirectory, "all its names; those files that are left go to lost+found");
}

volume::BlockRef Editor::read_or_throw(BlockNumber block) {
  if (has_block(off_limits, block)) fail_damaged("block {} is a snapshot's", block);
  return volume.read_metadata(block);
}

volume::BlockRef Editor::read(BlockNumber block) { return read_or_null(source, block); }

void Editor::write(BlockNumber block, ConstBytes bytes) {
  volume::BlockRef target = read(block);
  if (target && as_text(target->bytes) == as_text(bytes)) return;
  before_change(block);
  const bool must_flush = !shape.has_journal && std::exchange(last_written_, block) != block;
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
  const Extent extent =
      apart ? spare.last()->after(spare.last()->count - 1) : spare.find_from(BlockNumber::none)->first(1);
  spare.erase(extent);
  used.insert(extent);
  return extent.start;
}

void Editor::spare_all_but(const volume::ExtentSet& taken) {
  spare.clear();
  spare.insert(Extent::between(shape.first_free_block(), BlockNumber{volume.block_count()}));
  remove_all(spare, taken);
  remove_all(spare, kept);
}

}  // namespace hwfs::check
