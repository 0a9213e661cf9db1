#include "core/check/repair_snapshots.h"

#include <ranges>

#include "core/check/snapshot_reader.h"

namespace hwfs::check {
namespace {

using format::LogKind;
using format::LogRecord;
using format::SnapshotEntry;

void add_records(std::vector<LogRecord>& records, LogKind kind, const ExtentSet& blocks) {
  for (const Extent& extent : blocks.extents()) records.push_back({kind, extent.start, extent.count});
}

template <class Record>
void remove_record(snapshot::PagedList<Record>& list, size_t index) {
  list.edit(index) = list.records().back();
  list.pop_back();
}

}  // namespace

void keep_off_snapshots(Editor& editor, const CheckedSnapshots& checked) {
  editor.kept = editor.off_limits = checked.owned;
  add_all(editor.kept, checked.used);
  add_all(editor.off_limits, inside(checked.used, checked.held));
  editor.not_metadata = outside(checked.metadata, checked.used);
  add_all(editor.not_metadata, editor.off_limits);
  editor.unreadable = checked.unreadable;
}

SnapshotRepairer::SnapshotRepairer(Editor& editor, const CheckedSnapshots& checked)
    : editor_(editor), volume_(editor.volume), checked_(checked), anchor_(checked.anchor) {
  if (!editor.shape.has_journal) return;
  space_.allocate = [this](bool is_apart) {
    const BlockNumber block = editor_.allocate(is_apart);
    editor_.used.erase({block, 1});
    editor_.kept.insert({block, 1});
    return block;
  };
  space_.release = [this](Extent extent, device::BlockClass /*block_class*/) {
    editor_.kept.erase(extent);
    editor_.spare.include(extent);
  };
  for (const auto& [good, bad] : checked.bad_twins) write(bad, volume_.read_metadata(good)->bytes);
  entries_.emplace(volume_, format::kCatalogMagic, SnapshotId::none, anchor_.catalog);
  store_catalog();
  // The oldest first, so that none outlasts a log that it depends on.
  for (const CheckedSnapshots::Snapshot& snapshot : checked.snapshots) {
    const size_t index = index_of(snapshot.entry.id);
    if (as_text(bytes_of(entries_->records()[index])) != as_text(bytes_of(snapshot.entry))) {
      make_room();
      entries_->edit(index) = snapshot.entry;
      store_catalog();
    }
    if (snapshot.entry.is_deleted == 0) {
      newest_ = snapshot.entry.id;
      copied_.clear();
    }
    for (const LogRecord& record : snapshot.records) {
      if (record.is_copy()) copied_.include({record.block, 1});
    }
  }
  keep_off_snapshots(editor, checked);
  if (newest_ != SnapshotId::none) editor.before_change = std::bind_front(&SnapshotRepairer::preserve, this);
}

// For one change of a list: two pages of a log and two of the catalog, each twice, two copies and the anchor.
void SnapshotRepairer::make_room() {
  if (!volume_.has_room_for({.metadata_blocks = 11})) volume_.commit();
}

void SnapshotRepairer::write(BlockNumber block, ConstBytes bytes) {
  make_room();
  snapshot::write_block(volume_, block, bytes);
}

void SnapshotRepairer::store_catalog() {
  anchor_.catalog = entries_->store(space_);
  const volume::BlockRef first = volume_.read_metadata(format::kSuperblockStart);
  if (load<format::SnapshotAnchor>(first->bytes, format::kSnapshotAnchorAt) == anchor_) return;
  store(first->bytes, format::kSnapshotAnchorAt, anchor_);
  volume_.write_metadata(first);
}

size_t SnapshotRepairer::index_of(SnapshotId id) const {
  const auto found = std::ranges::find(entries_->records(), id, &SnapshotEntry::id);
  if (found == entries_->records().end()) fail_io(EIO, "the catalog of snapshots does not read as it did");
  return found - entries_->records().begin();
}

SnapshotRepairer::Log SnapshotRepairer::load_log(SnapshotId id) {
  return {volume_, format::kSnapshotLogMagic, id, entries_->records()[index_of(id)].log};
}

void SnapshotRepairer::change_log(SnapshotId id, Log& log, const std::function<void()>& change) {
  make_room();
  const size_t page_count = log.pages().size();
  change();
  const format::Twins last_page = log.store(space_);
  if (log.pages().size() == page_count) return;
  entries_->edit(index_of(id)).log = last_page;
  store_catalog();
}

void SnapshotRepairer::replace_records(SnapshotId id, const Records& wanted) {
  const auto key = [](const LogRecord& record) { return std::tuple(record.kind, record.block, record.value); };
  std::set<std::tuple<LogKind, BlockNumber, uint32_t>> missing;
  for (const LogRecord& record : wanted) missing.insert(key(record));
  Log log = load_log(id);
  for (size_t index = log.records().size(); index-- > 0;) {
    const LogRecord record = log.records()[index];
    if (missing.erase(key(record)) > 0) continue;
    change_log(id, log, [&] { remove_record(log, index); });
    if (record.is_copy()) space_.release({record.copy(), 1}, device::BlockClass::metadata);
  }
  for (const LogRecord& record : wanted) {
    if (missing.contains(key(record))) change_log(id, log, [&] { log.push_back(record); });
  }
}

void SnapshotRepairer::preserve(BlockNumber block) {
  const bool is_superblock = block < editor_.shape.first_free_block();
  if (has_block(copied_, block) || (!is_superblock && !has_block(checked_.metadata, block))) return;
  const volume::BlockRef original = editor_.read(block);
  const ByteVector bytes = original ? original->bytes : ByteVector(editor_.shape.block_bytes, kLostBlockByte);
  if (!newest_log_) newest_log_.emplace(load_log(newest_));
  change_log(newest_, *newest_log_, [&] {
    for (const LogKind kind : {LogKind::copy, LogKind::second_copy}) {
      if (kind == LogKind::second_copy && !is_superblock) break;
      const BlockNumber copy = space_.allocate(kind == LogKind::second_copy);
      snapshot::write_copy(volume_, copy, bytes);
      newest_log_->push_back({kind, block, raw(copy)});
    }
  });
  copied_.insert({block, 1});
}

void SnapshotRepairer::force_rollback() {
  if (newest_ == anchor_.rollback) {
    snapshot::Catalog catalog(volume_);
    const SnapshotReader tree(volume_, catalog, newest_);
    ExtentSet changed = inside(
        std::ranges::find(checked_.snapshots, newest_, [](const auto& snapshot) { return snapshot.entry.id; })->added,
        copied_);
    changed.include(Extent::between(format::kSuperblockStart + 1, editor_.shape.first_free_block()));
    for (const Extent& extent : inside(copied_, changed).extents()) {
      for (BlockNumber number = extent.start; number < extent.end(); number = number + 1) {
        const volume::BlockRef block = tree.try_read(number);
        write(number, block ? block->bytes : ByteVector(editor_.shape.block_bytes, kLostBlockByte));
      }
    }
    // The header is worked out later, and the anchor stays.
    ByteVector first = editor_.source(format::kSuperblockStart)->bytes;
    const size_t slot_bytes = editor_.shape.slot_bytes;
    copy_bytes(ConstBytes(tree.read(format::kSuperblockStart)->bytes).subspan(slot_bytes),
               Bytes(first).subspan(slot_bytes));
    write(format::kSuperblockStart, first);
  } else {
    editor_.note_loss(Fault::rollback, format::kRootDirectory,
                      "the rest of a rollback, so files of two times are mixed");
  }
  // The blocks that the snapshot held belong to the live tree again.
  for (const CheckedSnapshots::Snapshot& snapshot : checked_.snapshots) {
    Records copies = snapshot.records;
    std::erase_if(copies, std::not_fn(&LogRecord::is_copy));
    if (snapshot.entry.id >= anchor_.rollback) replace_records(snapshot.entry.id, copies);
  }
  make_room();
  anchor_.rollback = SnapshotId::none;
  store_catalog();
}

// The blocks that it led to are freed, so it must not come back, as it may from a bad sector or a mirror's member.
void SnapshotRepairer::seal_unreadable_structure() {
  const ByteVector lost(editor_.shape.block_bytes, kLostBlockByte);
  for (const Extent& extent : outside(editor_.used, checked_.unreadable_structure).extents()) {
    for (BlockNumber block = std::max(extent.start, editor_.shape.first_free_block()); block < extent.end();
         block = block + 1) {
      make_room();
      (has_block(checked_.owned, block) ? snapshot::write_copy : snapshot::write_block)(volume_, block, lost);
    }
  }
}

// A block counts as in use from the first tree that has it to the last, even where damage hides it in between.
void SnapshotRepairer::rebuild_logs() {
  if (checked_.snapshots.empty()) return;
  seal_unreadable_structure();
  editor_.spare_all_but(editor_.used);
  struct Plan {
    Records records;
    ExtentSet allocated, needed;
  };
  std::map<SnapshotId, Plan> plans;
  Plan* predecessor = nullptr;
  ExtentSet seen = checked_.oldest;
  for (const CheckedSnapshots::Snapshot& snapshot : checked_.snapshots) {
    const SnapshotId id = snapshot.entry.id;
    Plan& plan = plans[id];
    if (snapshot.entry.is_deleted == 0) {
      if (predecessor != nullptr) add_all(seen, predecessor->allocated);
      plan = {.allocated = outside(seen, id == newest_ ? editor_.used : snapshot.dropped), .needed = snapshot.added};
      predecessor = &plan;
    }
    for (const LogRecord& record : id == newest_ && newest_log_ ? newest_log_->records() : snapshot.records) {
      const bool is_shared = has_block(seen, record.block) && has_block(checked_.metadata, record.block);
      if (predecessor == nullptr || !record.is_copy() ||
          (!is_shared && record.block >= editor_.shape.first_free_block()))
        continue;
      plan.records.push_back(record);
      if (is_shared) predecessor->needed.include({record.block, 1});
    }
  }

  seen = editor_.used;
  uint64_t block_count = seen.block_count();
  for (const CheckedSnapshots::Snapshot& snapshot : std::views::reverse(checked_.snapshots)) {
    const SnapshotId id = snapshot.entry.id;
    Plan& plan = plans[id];
    const ExtentSet held = outside(seen, plan.needed);
    add_all(seen, held);
    add_records(plan.records, LogKind::allocated, plan.allocated);
    add_records(plan.records, LogKind::held_metadata, inside(checked_.metadata, held));
    add_records(plan.records, LogKind::held_data, outside(checked_.metadata, held));
    replace_records(id, plan.records);

    block_count += held.block_count() - plan.allocated.block_count();
    make_room();
    if (snapshot.entry.is_deleted != 0) {
      if (plan.records.empty()) remove_record(*entries_, index_of(id));
    } else if (block_count != snapshot.block_count && snapshot.entry.known_damage == 0) {
      entries_->edit(index_of(id)).known_damage = 1;
    }
    store_catalog();
  }
}

}  // namespace hwfs::check
