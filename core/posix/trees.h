// All that can be read of a volume, as one hierarchy: the live tree, and in its root the directory of snapshots, which
// no listing shows. That directory is there once the volume has had a snapshot, unless a stored file has its name.
#pragma once

#include "core/posix/snapshots.h"

namespace hwfs::posix {

// It is stored nowhere, so it has a slot that no file has.
constexpr FileId kSnapshotDirectory{SlotNumber::none, SnapshotId{1}};

// For whoever meets ENOSPC.
constexpr std::string_view kSnapshotsHoldSpace =
    "snapshots hold space, and 'hwfs snapshot list' shows which: delete one";

// The live tree, or a snapshot's, which stays open for as long as this is held.
struct Tree {
  engine::Engine& engine;
  FileSystem& files;
  std::shared_ptr<SnapshotTree> opened;
};

class Trees {
 public:
  Trees(engine::Engine& engine, FileSystem& files, Snapshots& snapshots)
      : engine_(engine), files_(files), snapshots_(snapshots) {}

  // Throws ESTALE if there is no such snapshot.
  Tree open(SnapshotId id) { return id == SnapshotId::none ? Tree{engine_, files_} : open_snapshot(id); }

  // As in FileSystem. The results say which snapshot they belong to.
  Stat stat(FileId file);
  std::optional<Stat> stat_if_named(FileId file);
  std::optional<Stat> lookup(FileId directory, std::string_view name);
  void list(FileId directory, uint64_t offset, const std::function<bool(const ListedName&)>& visit);
  Stat stat_listed(const ListedName& listed);
  format::ExtendedAttributes xattrs(FileId file);
  FileId parent_of(const Stat& directory) const;

 private:
  Tree open_snapshot(SnapshotId id);
  Stat stat_snapshot_directory();

  engine::Engine& engine_;
  FileSystem& files_;
  Snapshots& snapshots_;
  std::vector<std::pair<SnapshotId, std::shared_ptr<SnapshotTree>>> recent_;  // The last was used last.
};

}  // namespace hwfs::posix
