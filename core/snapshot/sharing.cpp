// What the tree's changes mean for the newest snapshot.
#include "core/snapshot/catalog.h"

namespace hwfs::snapshot {

void Catalog::prepare_to_change() {
  if (is_prepared_ || !anchor_.has_snapshots()) return;
  load();
  load_epoch(snapshots_.find(newest_));
  is_prepared_ = true;
}

// A block that a snapshot uses is never free. So a block allocated after the snapshot is not the snapshot's, even if it
// has been freed since, and no record need ever be removed from a log.
std::pair<Extent, bool> Catalog::part_used_by(SnapshotMap::const_iterator snapshot, Extent extent,
                                              SnapshotId later) const {
  if (snapshot == snapshots_.end()) return {extent, false};
  do {
    const auto [part, is_allocated] = snapshot->second.log->allocated.leading_part(extent);
    if (is_allocated) return {part, false};
    extent = part;
    ++snapshot;
  } while (snapshot != snapshots_.end() && snapshot->first < later && is_deleted(*snapshot));
  return {extent, true};
}

std::pair<Extent, bool> Catalog::shared_part(Extent extent) const {
  return part_used_by(snapshots_.find(newest_), extent);
}

void Catalog::note_allocated(Extent extent) {
  if (shares_blocks() && shared_part(extent) != std::pair(extent, false))
    append(snapshots_.find(newest_), {format::LogKind::allocated, extent.start, extent.count});
}

void Catalog::preserve(const volume::BlockRef& block) {
  if (!shares_blocks() || !shared_part({block->number, 1}).second || originals_.contains(block->number)) return;
  if (find_copy(newest_, block->number, format::LogKind::copy).first == SnapshotId::none)
    originals_.emplace(block->number, Original{block, block->bytes});
}

// A block that has a copy is held too, so that a rollback finds its place free.
void Catalog::hold(Extent extent, device::BlockClass block_class) {
  for (auto original = originals_.lower_bound(extent.start);
       original != originals_.end() && original->first < extent.end(); original = originals_.erase(original)) {
    copy_bytes(original->second.bytes, original->second.block->bytes);
  }
  const auto kind =
      block_class == device::BlockClass::data ? format::LogKind::held_data : format::LogKind::held_metadata;
  append(snapshots_.find(newest_), {kind, extent.start, extent.count});
}

}  // namespace hwfs::snapshot
