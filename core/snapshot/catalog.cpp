#include "core/snapshot/catalog.h"

namespace hwfs::snapshot {

using format::LogKind;
using format::LogRecord;

Catalog::Catalog(volume::Volume& volume) : volume_(volume) {
  if (!volume.shape().has_journal) return;
  anchor_ = hwfs::load<format::SnapshotAnchor>(volume.read_metadata(format::kSuperblockStart)->bytes,
                                               format::kSnapshotAnchorAt);
}

void Catalog::load() {
  if (entries_) return;
  PagedList<format::SnapshotEntry> entries(volume_, format::kCatalogMagic, SnapshotId::none, anchor_.catalog);
  SnapshotMap snapshots;
  for (const format::SnapshotEntry& entry : entries.records()) {
    if (entry.id > anchor_.last_id || !snapshots.emplace(entry.id, Snapshot{snapshots.size()}).second)
      fail_damaged("the catalog of snapshots has a wrong entry for {}", field_text(entry.name));
  }
  if (anchor_.rollback != SnapshotId::none) {
    const auto target = snapshots.find(anchor_.rollback);
    if (target == snapshots.end() || entries.records()[target->second.index].is_deleted != 0)
      fail_damaged("the volume is being rolled back to a snapshot that it does not have");
  }
  entries_ = std::move(entries);
  snapshots_ = std::move(snapshots);
  note_change_of_members();
}

bool Catalog::is_deleted(const SnapshotMap::value_type& snapshot) const {
  return entry_of(snapshot.second).is_deleted != 0 ||
         (anchor_.rollback != SnapshotId::none && snapshot.first > anchor_.rollback);
}

void Catalog::note_change_of_members() {
  deleted_.clear();
  names_.clear();
  newest_ = SnapshotId::none;
  for (const auto& snapshot : snapshots_) {
    if (is_deleted(snapshot)) {
      deleted_.insert(snapshot.first);
      continue;
    }
    names_.emplace(field_text(entry_of(snapshot.second).name), snapshot.first);
    if (anchor_.rollback == SnapshotId::none) newest_ = snapshot.first;
  }
  is_prepared_ = false;
}

Catalog::SnapshotRef Catalog::predecessor_of(SnapshotRef snapshot) {
  while (snapshot != snapshots_.begin()) {
    if (!is_deleted(*--snapshot)) return snapshot;
  }
  return snapshots_.end();
}

Catalog::Log& Catalog::load_log(SnapshotRef snapshot) {
  std::unique_ptr<Log>& log = snapshot->second.log;
  if (log) return *log;
  log =
      std::make_unique<Log>(Log{{volume_, format::kSnapshotLogMagic, snapshot->first, entry_of(snapshot->second).log}});
  for (const LogRecord& record : log->list.records()) remember(snapshot, record);
  return *log;
}

void Catalog::load_epoch(SnapshotRef snapshot) {
  if (snapshot == snapshots_.end()) return;
  do {
    load_log(snapshot++);
  } while (snapshot != snapshots_.end() && is_deleted(*snapshot));
}

void Catalog::load_from(SnapshotId id) {
  load();
  if (id >= loaded_from_) return;
  for (auto snapshot = snapshots_.lower_bound(id); snapshot != snapshots_.end(); ++snapshot) load_log(snapshot);
  loaded_from_ = id;
}

Info Catalog::info_of(const Snapshot& snapshot) const {
  const format::SnapshotEntry& entry = entry_of(snapshot);
  return {entry.id, std::string(field_text(entry.name)), entry.created.get(), entry.known_damage != 0};
}

std::vector<Info> Catalog::list() {
  load();
  std::vector<Info> all;
  for (const auto& snapshot : snapshots_) {
    if (!is_deleted(snapshot)) all.push_back(info_of(snapshot.second));
  }
  return all;
}

std::optional<Info> Catalog::find(std::string_view name) {
  load();
  const auto found = names_.find(name);
  return found != names_.end() ? std::optional(info_of(snapshots_.at(found->second))) : std::nullopt;
}

bool Catalog::has(SnapshotId id) {
  load();
  return snapshots_.contains(id) && !deleted_.contains(id);
}

std::pair<SnapshotId, BlockNumber> Catalog::find_copy(SnapshotId id, BlockNumber block, LogKind kind) {
  const auto found = copies_of(kind).lower_bound({block, id});
  if (found == copies_of(kind).end() || found->first.first != block) return {};
  return {found->first.second, found->second};
}

format::Twins Catalog::locate(SnapshotId id, BlockNumber number) {
  load_from(id);
  const format::Twins copies = {find_copy(id, number, LogKind::copy).second,
                                find_copy(id, number, LogKind::second_copy).second};
  return copies != format::Twins{} ? copies : format::Twins{number};
}

// The tree changes its blocks where they lie in the cache, so a view cannot keep one of those.
volume::BlockRef Catalog::read(SnapshotId id, BlockNumber number) {
  const format::Twins homes = locate(id, number);
  const bool is_copy = homes[0] != number;
  const auto original = is_copy ? originals_.end() : originals_.find(number);
  ByteVector bytes = original != originals_.end() ? original->second.bytes : read_either(volume_, homes)->bytes;
  return std::make_shared<volume::Block>(
      volume::Block{{}, number, is_copy ? inverted(std::move(bytes)) : std::move(bytes)});
}

void Catalog::check_new(std::string_view name) {
  if (!volume_.shape().has_journal) refuse(EOPNOTSUPP, "a classic volume cannot have snapshots; use posix");
  if (name.size() > format::kLongestNameBytes)
    refuse(ENAMETOOLONG, "a snapshot's name has {} bytes at most", format::kLongestNameBytes);
  if (!format::is_valid_name(name))
    refuse(EINVAL, "'{}' cannot name a snapshot; give a file name, with no '/', and not '.' or '..'", name);
  if (find(name)) refuse(EEXIST, "there is a snapshot '{}' already; delete it, or give another name", name);
  if (snapshots_.size() >= format::kMostSnapshots)
    refuse(EMLINK, "a volume has {} snapshots at most; delete one first", format::kMostSnapshots);
  if (anchor_.last_id >= format::kLastSnapshotId) refuse(EOVERFLOW, "the volume has used up its snapshot numbers");
}

SnapshotId Catalog::add(std::string_view name, format::Time created) {
  const SnapshotId id = anchor_.last_id = SnapshotId{raw(anchor_.last_id) + 1};
  entries_->push_back({.id = id, .created = created, .name = text_field<sizeof format::SnapshotEntry::name>(name)});
  has_changed_entries_ = true;
  load_log(snapshots_.emplace(id, Snapshot{snapshots_.size()}).first);
  names_.emplace(name, id);
  return newest_ = id;
}

void Catalog::remember(SnapshotRef snapshot, const LogRecord& record) {
  if (record.kind == LogKind::allocated) snapshot->second.log->allocated.include(record.extent());
  if (record.is_copy()) copies_of(record.kind)[{record.block, snapshot->first}] = record.copy();
}

// An overwrite adds extents of two kinds in turn, so the one that a record continues may not be the last.
void Catalog::append(SnapshotRef snapshot, const LogRecord& record) {
  constexpr size_t kRecordsSearched = 8;
  PagedList<LogRecord>& list = snapshot->second.log->list;
  remember(snapshot, record);
  changed_logs_.insert(snapshot->first);
  const size_t count = list.records().size();
  for (size_t i = count - std::min(count, kRecordsSearched); i < count && !record.is_copy(); ++i) {
    if (list.records()[i].kind != record.kind || list.records()[i].extent().end() != record.block) continue;
    list.edit(i).value += record.value;
    return;
  }
  list.push_back(record);
}

bool Catalog::store(const Space& space) {
  for (; !originals_.empty(); originals_.erase(originals_.begin())) {
    const auto& [number, original] = *originals_.begin();
    for (const LogKind kind : {LogKind::copy, LogKind::second_copy}) {
      if (kind == LogKind::second_copy && number >= volume_.shape().first_free_block()) break;
      const BlockNumber copy = space.allocate(kind == LogKind::second_copy);
      write_copy(volume_, copy, original.bytes);
      append(snapshots_.find(newest_), {kind, number, raw(copy)});
    }
  }
  return store_lists(space);
}

bool Catalog::store_lists(const Space& space) {
  if (changed_logs_.empty() && !has_changed_entries_) return false;
  for (const SnapshotId id : std::exchange(changed_logs_, {})) {
    const Snapshot& snapshot = snapshots_.at(id);
    const format::Twins last_page = snapshot.log->list.store(space);
    if (last_page != entry_of(snapshot).log) entries_->edit(snapshot.index).log = last_page;
  }
  anchor_.catalog = entries_->store(space);
  has_changed_entries_ = false;
  return true;
}

}  // namespace hwfs::snapshot
