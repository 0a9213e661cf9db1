// A volume's snapshots. Each is a view of the volume's blocks as a commit had them, so files know nothing of it.
//
// The tree shares a block with the newest snapshot unless it has allocated that block since. A shared block is copied
// before it is changed in place, and held when it is freed. All three go in the newest snapshot's log, and an older
// snapshot looks through the logs of the newer ones. The freelist, and the blocks that snapshots own, are in no view.
//
// The catalog is read when it is first needed, and so is each log. Whatever reads throws before it changes anything.
#pragma once

#include <map>

#include "core/snapshot/paged_list.h"

namespace hwfs::snapshot {

struct Info {
  SnapshotId id = SnapshotId::none;
  std::string name;
  format::Time created;
  bool has_known_damage = false;
};

class Catalog {
 public:
  explicit Catalog(volume::Volume& volume);

  const format::SnapshotAnchor& anchor() const { return anchor_; }
  // Until the catalog has been read, one that is being deleted counts too.
  bool has_any() const { return entries_ ? !names_.empty() : anchor_.has_snapshots(); }
  // The oldest first, and without those that are being deleted.
  std::vector<Info> list();
  std::optional<Info> find(std::string_view name);
  bool has(SnapshotId id);
  // The snapshot's copies of a metadata block, or the block itself if it is still shared.
  format::Twins locate(SnapshotId id, BlockNumber number);
  // A private copy of a metadata block, as that snapshot has it.
  volume::BlockRef read(SnapshotId id, BlockNumber number);

  // Throws unless there can be one more, of this name.
  void check_new(std::string_view name);
  // The transaction must end before the tree next changes.
  SnapshotId add(std::string_view name, format::Time created);

  // Writes what has changed, except the anchor. Returns false if nothing has.
  bool store(const Space& space);
  // The same, but blocks are not copied yet: one that is freed first needs no copy.
  bool store_lists(const Space& space);

  // sharing.cpp: what the tree does. The first reads what the others need.
  void prepare_to_change();
  bool shares_blocks() const { return newest_ != SnapshotId::none; }
  // The first part of the tree's `extent` that is all shared, or all not, and whether it is.
  std::pair<Extent, bool> shared_part(Extent extent) const;
  void note_allocated(Extent extent);
  // Call it before the block's bytes change.
  void preserve(const volume::BlockRef& block);
  // In place of freeing blocks that are shared.
  void hold(Extent extent, device::BlockClass block_class);

  // deletion.cpp. A snapshot goes at once. Its log is then merged into its predecessor's in steps, which free what that
  // predecessor does not need. Together they take at most one page more than they free.
  uint64_t blocks_freed_by_deleting(SnapshotId id);
  void prepare_to_delete(SnapshotId id);
  void mark_deleted(SnapshotId id);
  bool has_deletions();
  // The records that are left to merge, as far as their logs have been read.
  uint64_t unmerged_records() const;
  void prepare_to_merge();
  // Frees at most so many extents, and moves at most so many records.
  static constexpr size_t kMergedInAStep = 32;
  void merge_step(const Space& space);

  // A rollback deletes the newer snapshots. Then the tree's new blocks are freed, the copies are put back, and the
  // snapshot's log is emptied. Each part can be repeated after a cut.
  void begin_rollback(SnapshotId id);
  // The blocks that the tree has allocated since, or once had and others have now, without those that snapshots own.
  volume::ExtentSet allocated_since(SnapshotId id);
  std::vector<BlockNumber> changed_since(SnapshotId id);
  // Returns true once the log is empty.
  bool rollback_step(const Space& space);
  void end_rollback();

 private:
  struct Log {
    PagedList<format::LogRecord> list;
    volume::ExtentSet allocated;
  };
  struct Snapshot {
    size_t index = 0;  // Of its entry.
    std::unique_ptr<Log> log;
  };
  using SnapshotMap = std::map<SnapshotId, Snapshot>;
  using SnapshotRef = SnapshotMap::iterator;
  using CopyKey = std::pair<BlockNumber, SnapshotId>;
  struct Original {
    volume::BlockRef block;
    ByteVector bytes;
  };

  void load();
  Log& load_log(SnapshotRef snapshot);
  // A snapshot's log, and those of the deleted ones that follow it, which count as part of it.
  void load_epoch(SnapshotRef snapshot);
  void load_from(SnapshotId id);
  const format::SnapshotEntry& entry_of(const Snapshot& snapshot) const { return entries_->records()[snapshot.index]; }
  Info info_of(const Snapshot& snapshot) const;
  bool is_deleted(const SnapshotMap::value_type& snapshot) const;
  // The nearest older snapshot that is not deleted, or the end.
  SnapshotRef predecessor_of(SnapshotRef snapshot);
  void note_change_of_members();

  // For blocks that the tree had when the snapshot `later` was taken, or that it has now.
  std::pair<Extent, bool> part_used_by(SnapshotMap::const_iterator snapshot, Extent extent,
                                       SnapshotId later = SnapshotId{UINT32_MAX}) const;
  std::map<CopyKey, BlockNumber>& copies_of(format::LogKind kind) {
    return copies_[kind == format::LogKind::copy ? 0 : 1];
  }
  // The first snapshot from `id` on that has such a copy of the block, and that copy.
  std::pair<SnapshotId, BlockNumber> find_copy(SnapshotId id, BlockNumber block, format::LogKind kind);
  void append(SnapshotRef snapshot, const format::LogRecord& record);
  void remember(SnapshotRef snapshot, const format::LogRecord& record);
  void drop_last(SnapshotRef snapshot, uint32_t value);
  // The first part of a record that the predecessor needs whole, or not at all, and whether it does.
  std::pair<format::LogRecord, bool> part_needed_by(SnapshotRef predecessor, SnapshotId owner,
                                                    format::LogRecord record);

  volume::Volume& volume_;
  format::SnapshotAnchor anchor_;
  std::optional<PagedList<format::SnapshotEntry>> entries_;
  SnapshotMap snapshots_;
  std::set<SnapshotId> deleted_;
  std::map<std::string, SnapshotId, std::less<>> names_;
  SnapshotId newest_ = SnapshotId::none;  // Whose log takes the tree's changes. None during a rollback.
  bool is_prepared_ = false;
  SnapshotId loaded_from_{UINT32_MAX};
  std::array<std::map<CopyKey, BlockNumber>, 2> copies_;  // Of every log that has been read: the first, and the second.
  std::map<BlockNumber, Original> originals_;             // To be copied.
  std::set<SnapshotId> changed_logs_;
  bool has_changed_entries_ = false;
};

}  // namespace hwfs::snapshot
