// Taking, deleting and rolling back to snapshots, in transactions that the journal and the free space can hold.
#include "core/engine/operations.h"

namespace hwfs::engine {
namespace {

// For a step that frees blocks, and takes only the few that a full volume keeps for it.
void make_room_to_free(Machine& machine, uint64_t extents) {
  constexpr uint64_t kPageBlocks = 2;
  machine.prepare_to_change();
  if (machine.allocator.available_blocks() < std::min(machine.allocator.free_blocks(), kOverheadBlocks + kPageBlocks)) {
    machine.reclaim_freed_blocks();
  } else if (!machine.context.volume.has_room_for(machine.transaction_cost(extents))) {
    machine.commit();
  }
}

void mark_rollback(volume::Volume& volume, bool is_under_way) {
  volume.set_feature(&format::Label::incompatible_features, format::kRollbackFeature, is_under_way);
}

void free_new_blocks(Machine& machine, SnapshotId id) {
  volume::ExtentSet blocks = machine.snapshots.allocated_since(id);
  for (const Extent& free : machine.allocator.freelist().extents()) blocks.erase(free);
  for (const auto& page : machine.allocator.freelist().pages()) blocks.erase({page.home, 1});
  for (const Extent& extent : blocks.extents()) {
    make_room_to_free(machine, 1);
    // The journal has none of them, so it does not matter which were metadata.
    machine.allocator.free(extent, device::BlockClass::data);
    machine.store_buffers();
  }
}

// A copy that was damaged after the rollback began is put back as zeros, for fsck.hwfs to find.
void restore_changed_blocks(Machine& machine, SnapshotId id) {
  volume::Volume& volume = machine.context.volume;
  for (const BlockNumber number : machine.snapshots.changed_since(id)) {
    ByteVector bytes(machine.shape.block_bytes);
    try {
      bytes = machine.snapshots.read(id, number)->bytes;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damage || number == format::kSuperblockStart) throw;
      volume.record_error(error);
    }
    make_room_to_free(machine, 0);
    if (number == format::kSuperblockStart) {
      machine.superblock.restore_first_block(bytes);
    } else {
      snapshot::write_block(volume, number, bytes);
    }
    machine.store_buffers();
  }
}

}  // namespace

SnapshotId create_snapshot(Machine& machine, std::string_view name, format::Time created) {
  constexpr uint64_t kOwnBlocks = 6;  // Two each for the catalog, the log and the superblock.
  machine.snapshots.check_new(name);
  machine.prepare_to_change();
  const uint64_t blocks = kOwnBlocks + (machine.snapshots.shares_blocks() ? 0 : kSnapshotReserveBlocks);
  if (blocks > machine.usable_blocks())
    refuse(ENOSPC, "the volume is too full for a snapshot; remove files or snapshots, or grow it");
  machine.reserve({.added_blocks = blocks});
  machine.context.volume.set_feature(&format::Label::read_only_features, format::kSnapshotsFeature, true);
  machine.context.note_edit();
  const SnapshotId id = machine.snapshots.add(name, created);
  machine.commit();  // Until then, new file data could be overwritten in place.
  return id;
}

void delete_snapshot(Machine& machine, SnapshotId id) {
  machine.snapshots.prepare_to_delete(id);
  make_room_to_free(machine, 0);
  machine.context.note_edit();
  machine.snapshots.mark_deleted(id);
}

void step_deletion(Machine& machine) {
  machine.snapshots.prepare_to_merge();
  make_room_to_free(machine, snapshot::Catalog::kMergedInAStep);
  machine.context.note_edit();
  machine.snapshots.merge_step(machine.snapshot_space);
}

void begin_rollback(Machine& machine, SnapshotId id) {
  // A rollback cannot be cancelled, so new damage must stop it before it starts. What a repair has reported comes into
  // the tree, where the next repair can deal with it; the caller has checked that such a snapshot has no more.
  machine.snapshots.allocated_since(id);
  const std::vector<snapshot::Info> all = machine.snapshots.list();
  if (std::ranges::find(all, id, &snapshot::Info::id)->has_known_damage) {
    machine.snapshots.read(id, format::kSuperblockStart);
    machine.context.volume.record_error({ErrorKind::damage, EIO, "it was rolled back to a damaged snapshot"});
  } else {
    for (const BlockNumber number : machine.snapshots.changed_since(id)) machine.snapshots.read(id, number);
  }
  make_room_to_free(machine, 0);
  mark_rollback(machine.context.volume, true);
  machine.context.note_edit();
  machine.snapshots.begin_rollback(id);
  machine.reclaim_freed_blocks();
}

void finish_rollback(Machine& machine) {
  snapshot::Catalog& snapshots = machine.snapshots;
  const SnapshotId id = snapshots.anchor().rollback;
  machine.prepare_to_change();
  for (; snapshots.has_deletions(); machine.store_buffers()) step_deletion(machine);
  free_new_blocks(machine, id);
  restore_changed_blocks(machine, id);
  for (bool is_done = false; !is_done; machine.store_buffers()) {
    make_room_to_free(machine, snapshot::Catalog::kMergedInAStep);
    is_done = snapshots.rollback_step(machine.snapshot_space);
  }
  make_room_to_free(machine, 0);
  snapshots.end_rollback();
  machine.reclaim_freed_blocks();
  mark_rollback(machine.context.volume, false);
}

}  // namespace hwfs::engine
