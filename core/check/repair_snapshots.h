// Keeps snapshots intact during a repair. It copies what the repair changes, and at the end works out every log anew.
//
// The lists change by one record at a time, so each commit has them whole, and no copy is ever lost. After an
// interrupted repair, only the records that the next repair recomputes can be wrong.
#pragma once

#include "core/check/editor.h"
#include "core/check/snapshots.h"
#include "core/snapshot/paged_list.h"

namespace hwfs::check {

// Tells the editor which blocks are the snapshots'.
void keep_off_snapshots(Editor& editor, const CheckedSnapshots& checked);

class SnapshotRepairer : NonCopyable {
 public:
  // Rewrites bad twins, and marks as deleted the snapshots that are given up.
  SnapshotRepairer(Editor& editor, const CheckedSnapshots& checked);

  // Puts back what can be read of the snapshot's metadata, and leaves the rest to the next round.
  void force_rollback();
  // Call it once the editor knows all that the live tree uses.
  void rebuild_logs();

 private:
  using Records = std::vector<format::LogRecord>;
  using Log = snapshot::PagedList<format::LogRecord>;

  void make_room();
  void write(BlockNumber block, ConstBytes bytes);
  void store_catalog();
  size_t index_of(SnapshotId id) const;
  Log load_log(SnapshotId id);
  void change_log(SnapshotId id, Log& log, const std::function<void()>& change);
  void replace_records(SnapshotId id, const Records& wanted);
  void preserve(BlockNumber block);
  void seal_unreadable_structure();

  Editor& editor_;
  volume::Volume& volume_;
  const CheckedSnapshots& checked_;
  format::SnapshotAnchor anchor_;
  snapshot::Space space_;
  std::optional<snapshot::PagedList<format::SnapshotEntry>> entries_;
  SnapshotId newest_ = SnapshotId::none;
  std::optional<Log> newest_log_;
  ExtentSet copied_;  // Since the newest snapshot.
};

}  // namespace hwfs::check
