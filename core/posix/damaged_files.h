// The files in which damage has been met since the volume was opened. It is kept in memory only.
#pragma once

#include <map>

#include "core/posix/snapshots.h"

namespace hwfs::posix {

class DamagedFiles {
 public:
  DamagedFiles(FileSystem& files, Snapshots& snapshots) : files_(files), snapshots_(snapshots) {}

  void add(SlotNumber slot, std::string path);
  void add(SnapshotId snapshot, std::string path) { in_snapshots_.emplace(snapshot, std::move(path)); }
  bool contains(SlotNumber slot) const { return found_.contains(slot); }
  size_t size() const { return found_.size() + in_snapshots_.size(); }
  void clear() {
    found_.clear();
    in_snapshots_.clear();
  }

  // The paths that they had then, in order. Files that have been removed since are left out.
  std::vector<std::string> paths();

 private:
  struct Found {
    std::optional<uint32_t> generation;
    std::set<std::string> paths;
  };

  // Nothing if the file has gone, and 0 if its slot cannot be read.
  std::optional<uint32_t> generation_of(SlotNumber slot);

  FileSystem& files_;
  Snapshots& snapshots_;
  std::map<SlotNumber, Found> found_;
  std::set<std::pair<SnapshotId, std::string>> in_snapshots_;
};

}  // namespace hwfs::posix
