// A volume's snapshots by name, and the read-only tree of each.
#pragma once

#include "core/posix/file_system.h"
#include "core/snapshot/catalog.h"

namespace hwfs::posix {

struct SnapshotTree {
  SnapshotTree(engine::Engine& live, const format::Label& label, SnapshotId id)
      : engine(live, id), files(engine, label) {}

  engine::Engine engine;
  FileSystem files;
};

class Snapshots {
 public:
  Snapshots(volume::Volume& volume, engine::Engine& engine, FileSystem& files)
      : volume_(volume), engine_(engine), files_(files) {}

  snapshot::Catalog& catalog() { return engine_.snapshots(); }
  // Throws if there is none of that name.
  snapshot::Info find(std::string_view name);
  // Its commands give ESTALE once the snapshot is deleted.
  std::unique_ptr<SnapshotTree> open(SnapshotId id) {
    return std::make_unique<SnapshotTree>(engine_, volume_.label(), id);
  }

  // It holds every change so far, and is durable after the next sync.
  SnapshotId create(std::string_view name);
  // It goes at once, and its space comes back as `step_deletion` is called. That returns true when all is done.
  void start_deletion(std::string_view name);
  bool step_deletion();
  void remove(std::string_view name);

 private:
  volume::Volume& volume_;
  engine::Engine& engine_;
  FileSystem& files_;
};

// Makes the tree what the snapshot has, and keeps the snapshot. It is atomic, and durable on return. Newer snapshots
// refuse it, unless they may be deleted. No FileSystem that was made before it can be used afterwards.
void roll_back(engine::Engine& engine, std::string_view name, bool deletes_newer);

}  // namespace hwfs::posix
