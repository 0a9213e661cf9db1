#include "core/posix/snapshots.h"

namespace hwfs::posix {
namespace {

snapshot::Info find_snapshot(engine::Engine& engine, std::string_view name) {
  if (!engine.shape().has_journal) refuse(EOPNOTSUPP, "a classic volume has no snapshots");
  const std::optional<snapshot::Info> found = engine.snapshots().find(name);
  if (!found) refuse(ENOENT, "it has no snapshot '{}'; 'hwfs snapshot list' shows those that it has", name);
  return *found;
}

}  // namespace

snapshot::Info Snapshots::find(std::string_view name) { return find_snapshot(engine_, name); }

SnapshotId Snapshots::create(std::string_view name) {
  if (name == kCommandFileName) refuse(EINVAL, "the name {} is kept for the command file; use another", name);
  return engine_.create_snapshot(name, files_.now());
}

void Snapshots::start_deletion(std::string_view name) { engine_.delete_snapshot(find(name).id); }

bool Snapshots::step_deletion() {
  if (catalog().has_deletions()) {
    engine_.step_deletion();
    return false;
  }
  files_.retry_removals();
  return true;
}

void Snapshots::remove(std::string_view name) {
  start_deletion(name);
  while (!step_deletion()) {
  }
}

void roll_back(engine::Engine& engine, std::string_view name, bool deletes_newer) {
  const SnapshotId id = find_snapshot(engine, name).id;
  const std::vector<snapshot::Info> all = engine.snapshots().list();
  const auto newer = std::ranges::upper_bound(all, id, {}, &snapshot::Info::id);
  if (newer != all.end() && !deletes_newer) {
    const auto others = all.end() - newer - 1;
    refuse(EEXIST, "that would delete the newer snapshot '{}'{}; use -r if it should", newer->name,
           others > 0 ? fmt::format(" and {} more", others) : "");
  }
  engine.roll_back(id);
}

}  // namespace hwfs::posix
