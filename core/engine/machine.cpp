#include "core/engine/machine.h"

namespace hwfs::engine {
namespace {

// The superblock, slot, directory and pointer blocks that one operation may change in place.
constexpr uint64_t kChangedInPlaceBlocks = 24;

}  // namespace

uint64_t Machine::usable_blocks() const {
  const uint64_t free_blocks = allocator.free_blocks();
  const uint64_t closed_blocks = shape.reserve_blocks(context.volume.block_count()) + set_aside_blocks +
                                 (snapshots.has_any() ? kSnapshotReserveBlocks : 0);
  return free_blocks - std::min(free_blocks, closed_blocks);
}

// Besides the copies and the log's pages, blocks are left over for the work that may take more of a full volume.
uint64_t Machine::snapshot_blocks(const Reservation& reservation) const {
  constexpr uint64_t kUsualRecords = 192;  // Those of the copies, the pointer blocks and an attribute file.
  constexpr uint64_t kLeftForDeletion = 8;
  if (!snapshots.shares_blocks()) return 0;
  const uint64_t records = kUsualRecords + reservation.logged_extents + reservation.copied_blocks +
                           2 * (reservation.added_blocks + reservation.moved_blocks);
  const bool frees_more = reservation.freed_blocks >= kChangedInPlaceBlocks;
  const bool frees_at_once = frees_more && reservation.unlinked_file == SlotNumber::none;
  const uint64_t left_for_orphans = frees_more || reservation.ends_orphan ? 0 : kChangedInPlaceBlocks;
  const uint64_t left_for_freeing = frees_at_once ? 0 : kChangedInPlaceBlocks;
  return kChangedInPlaceBlocks + reservation.copied_blocks +
         2 * divide_up(records, format::records_per_page<format::LogRecord>(shape)) + left_for_orphans +
         left_for_freeing + kLeftForDeletion;
}

// Each block may change a freelist block, split or merge it, and change the link that leads to it.
volume::Volume::Change Machine::transaction_cost(uint64_t blocks) const {
  constexpr uint64_t kSnapshotPageBlocks = 10;  // The ends of two logs, and the pages of the catalog that lead to them.
  const bool has_snapshots = snapshots.anchor().has_snapshots();
  blocks += kOverheadBlocks + (has_snapshots ? kChangedInPlaceBlocks + blocks / 8 : 0);
  const uint64_t longest_list_blocks = allocator.list_blocks() + 2 * blocks / shape.freelist_extents + 2;
  return {kChangedInPlaceBlocks + (has_snapshots ? kSnapshotPageBlocks : 0) + std::min(4 * blocks, longest_list_blocks),
          blocks};
}

void Machine::prepare_to_change() {
  if (context.view != SnapshotId::none) refuse(EROFS, "a snapshot is read-only");
  context.volume.require_writable();
  allocator.load();
  snapshots.prepare_to_change();
}

void Machine::reserve(const Reservation& reservation) {
  prepare_to_change();
  if (reserved) return;
  const uint64_t added_blocks = reservation.added_blocks + slots.blocks_to_add(reservation.added_slots);
  const uint64_t for_snapshots = snapshot_blocks(reservation);
  const uint64_t taken_blocks = added_blocks + reservation.moved_blocks + kOverheadBlocks + for_snapshots;
  if (added_blocks > usable_blocks() ||
      (reservation.moved_blocks + for_snapshots > 0 && taken_blocks > allocator.free_blocks())) {
    refuse(ENOSPC);
  }
  slots.prepare_to_allocate(reservation.added_slots);
  if (reservation.extended_file != SlotNumber::none) slots.prepare_to_extend(reservation.extended_file);

  const bool needs_pending_frees = allocator.available_blocks() < std::min(taken_blocks, allocator.free_blocks());
  const bool fits = context.volume.has_room_for(
      transaction_cost(added_blocks + 2 * reservation.moved_blocks + reservation.rewritten_blocks));
  if (needs_pending_frees) {
    reclaim_freed_blocks();
  } else if (!fits) {
    commit();
  }
  reserved = true;
}

void Machine::accept(const std::function<void()>* on_accepted) {
  if (on_accepted == nullptr) return;
  context.note_edit();
  (*on_accepted)();
}

bool Machine::should_commit_at(uint64_t step) {
  if (!shape.has_journal || step == 0 || step % kStepsBetweenChecks != 0) return false;
  map.store();
  snapshots.store_lists(snapshot_space);
  allocator.store();
  superblock.store();
  return !context.volume.has_room_for(transaction_cost(0)) || is_short_for_snapshots();
}

// The blocks that a long job frees can pay for its log only once they are committed.
bool Machine::is_short_for_snapshots() {
  return snapshots.shares_blocks() &&
         allocator.available_blocks() < std::min(allocator.free_blocks(), kChangedInPlaceBlocks);
}

// Storing the superblock may be its first change since a snapshot, and its copy changes the freelist again.
void Machine::store_buffers() {
  if (context.view != SnapshotId::none) return;
  map.store();
  snapshots.store(snapshot_space);
  do {
    allocator.store();
    superblock.store();
  } while (snapshots.store(snapshot_space));
}

Bytes Machine::staging_blocks(size_t count) {
  staging.resize(std::max(staging.size(), count * shape.block_bytes));
  return Bytes(staging).first(count * shape.block_bytes);
}

void Machine::commit() {
  store_buffers();
  is_short_for_snapshots() ? context.volume.commit() : context.volume.end_transaction();
}

void Machine::reclaim_freed_blocks() {
  store_buffers();
  context.volume.commit();
}

}  // namespace hwfs::engine
