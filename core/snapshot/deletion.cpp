// Emptying a log: into its predecessor's, to delete a snapshot, or into the tree, to roll back to it.
#include "core/snapshot/catalog.h"

namespace hwfs::snapshot {
namespace {

using format::LogKind;
using format::LogRecord;

// The blocks that the record keeps from being free.
Extent kept_by(const LogRecord& record) {
  if (record.is_copy()) return {record.copy(), 1};
  return record.kind == LogKind::allocated ? Extent{} : record.extent();
}

void release_kept(const Space& space, const LogRecord& record) {
  if (record.kind == LogKind::allocated) return;
  space.release(kept_by(record),
                record.kind == LogKind::held_data ? device::BlockClass::data : device::BlockClass::metadata);
}

}  // namespace

std::pair<LogRecord, bool> Catalog::part_needed_by(SnapshotRef predecessor, SnapshotId owner, LogRecord record) {
  if (predecessor == snapshots_.end() || record.kind == LogKind::allocated)
    return {record, predecessor != snapshots_.end()};
  if (record.is_copy()) {
    return {record, part_used_by(predecessor, {record.block, 1}, owner).second &&
                        find_copy(predecessor->first, record.block, record.kind).first == owner};
  }
  const auto [part, is_used] = part_used_by(predecessor, record.extent(), owner);
  record.value = part.count;
  return {record, is_used};
}

uint64_t Catalog::blocks_freed_by_deleting(SnapshotId id) {
  prepare_to_delete(id);
  const auto snapshot = snapshots_.find(id);
  const auto predecessor = predecessor_of(snapshot);
  const PagedList<LogRecord>& list = snapshot->second.log->list;
  uint64_t freed = list.blocks_for(list.records().size());
  uint64_t moved_records = 0;
  for (LogRecord rest : list.records()) {
    do {
      const auto [part, is_needed] = part_needed_by(predecessor, id, rest);
      is_needed ? ++moved_records : freed += kept_by(part).count;
      rest = {rest.kind, rest.block + part.value, rest.value - part.value};
    } while (rest.value > 0);
  }
  if (moved_records == 0) return freed;
  const size_t predecessor_records = predecessor->second.log->list.records().size();
  return freed -
         std::min(freed, list.blocks_for(predecessor_records + moved_records) - list.blocks_for(predecessor_records));
}

void Catalog::prepare_to_delete(SnapshotId id) {
  require(has(id));
  load_epoch(snapshots_.find(id));
  load_epoch(predecessor_of(snapshots_.find(id)));
}

void Catalog::mark_deleted(SnapshotId id) {
  const auto snapshot = snapshots_.find(id);
  format::SnapshotEntry& entry = entries_->edit(snapshot->second.index);
  entry.is_deleted = 1;
  has_changed_entries_ = true;
  deleted_.insert(id);
  names_.erase(std::string(field_text(entry.name)));
  if (const auto predecessor = predecessor_of(snapshot); id == newest_)
    newest_ = predecessor != snapshots_.end() ? predecessor->first : SnapshotId::none;
}

bool Catalog::has_deletions() {
  load();
  return !deleted_.empty();
}

uint64_t Catalog::unmerged_records() const {
  uint64_t records = 0;
  for (const SnapshotId id : deleted_) {
    if (const auto& log = snapshots_.at(id).log) records += log->list.records().size();
  }
  return records;
}

void Catalog::prepare_to_merge() {
  const auto snapshot = snapshots_.find(*deleted_.begin());
  load_log(snapshot);
  if (const auto predecessor = predecessor_of(snapshot); predecessor != snapshots_.end()) load_log(predecessor);
}

// Takes the first `value` blocks out of the last record, or all of a copy's.
void Catalog::drop_last(SnapshotRef snapshot, uint32_t value) {
  PagedList<LogRecord>& list = snapshot->second.log->list;
  LogRecord& last = list.edit(list.records().size() - 1);
  changed_logs_.insert(snapshot->first);
  if (last.is_copy()) copies_of(last.kind).erase({last.block, snapshot->first});
  last = {last.kind, last.block + value, last.value - value};
  if (last.value == 0) list.pop_back();
}

void Catalog::merge_step(const Space& space) {
  const auto snapshot = snapshots_.find(*deleted_.begin());
  const auto predecessor = predecessor_of(snapshot);
  PagedList<LogRecord>& list = snapshot->second.log->list;
  for (size_t merged = 0; merged < kMergedInAStep && !list.records().empty(); ++merged) {
    const auto [part, is_needed] = part_needed_by(predecessor, snapshot->first, list.records().back());
    drop_last(snapshot, part.value);
    if (!is_needed) {
      release_kept(space, part);
    } else if (part.kind != LogKind::allocated ||
               predecessor->second.log->allocated.leading_part(part.extent()) != std::pair(part.extent(), true)) {
      append(predecessor, part);
    }
  }
  if (!list.records().empty()) return;

  list.store(space);
  const format::SnapshotEntry last = entries_->records().back();
  entries_->edit(snapshot->second.index) = last;
  snapshots_.at(last.id).index = snapshot->second.index;
  entries_->pop_back();
  has_changed_entries_ = true;
  changed_logs_.erase(snapshot->first);
  deleted_.erase(snapshot->first);
  snapshots_.erase(snapshot);
}

void Catalog::begin_rollback(SnapshotId id) {
  anchor_.rollback = id;
  note_change_of_members();
}

volume::ExtentSet Catalog::allocated_since(SnapshotId id) {
  load_from(SnapshotId::none);
  volume::ExtentSet blocks = snapshots_.at(id).log->allocated;
  const auto leave_out = [&](const std::vector<format::Twins>& pages) {
    for (const format::Twins& page : pages) {
      for (const BlockNumber block : page) blocks.erase({block, 1});
    }
  };
  leave_out(entries_->pages());
  for (const auto& [other, snapshot] : snapshots_) leave_out(snapshot.log->list.pages());
  for (const auto& copies : copies_) {
    for (const auto& [key, copy] : copies) blocks.erase({copy, 1});
  }
  return blocks;
}

std::vector<BlockNumber> Catalog::changed_since(SnapshotId id) {
  load_from(id);
  std::set<BlockNumber> blocks;
  for (const auto& copies : copies_) {
    for (const auto& [key, copy] : copies) {
      if (key.second >= id && part_used_by(snapshots_.find(id), {key.first, 1}).second) blocks.insert(key.first);
    }
  }
  return {blocks.begin(), blocks.end()};
}

bool Catalog::rollback_step(const Space& space) {
  const auto snapshot = snapshots_.find(anchor_.rollback);
  const std::vector<LogRecord>& records = snapshot->second.log->list.records();
  for (size_t dropped = 0; dropped < kMergedInAStep && !records.empty(); ++dropped) {
    if (records.back().is_copy()) release_kept(space, records.back());
    drop_last(snapshot, records.back().value);
  }
  return records.empty();
}

void Catalog::end_rollback() {
  snapshots_.at(std::exchange(anchor_.rollback, SnapshotId::none)).log->allocated.clear();
  note_change_of_members();
}

}  // namespace hwfs::snapshot
