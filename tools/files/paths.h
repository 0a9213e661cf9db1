// Walking a volume's tree, and naming what is in it.
#pragma once

#include "core/posix/paths.h"

namespace hwfs::tools {

using posix::LastLink;
using posix::Place;
using posix::type_name;

// Trees are walked by recursion. No path that Linux takes is deeper.
constexpr size_t kMostDepth = 2048;

struct NamedFile {
  std::string name;
  SlotNumber slot;
  uint32_t type;
  SnapshotId snapshot = SnapshotId::none;  // Only for a snapshot's root.

  posix::Stat stat(posix::FileSystem& files) const { return files.stat_listed({name, slot, type}); }
};

// In order of name. If `on_damage` returns, the listing goes on with the part that follows.
std::vector<NamedFile> list_directory(posix::FileSystem& files, SlotNumber directory,
                                      const std::function<void(const Error&)>& on_damage);
// The roots of the snapshots, in order of name.
std::vector<NamedFile> list_snapshots(posix::Trees& trees);

// Keeps a walk of a damaged volume from going round in circles.
class LoopGuard {
 public:
  // Throws damage if the directory has been entered before.
  void enter(SlotNumber directory, size_t depth);

 private:
  std::set<SlotNumber> entered_;
};

std::string join_path(std::string_view directory, std::string_view name);
// The last name, which cp would give the copy. Empty if the path ends at the root, in "." or in "..".
std::string base_name(std::string_view path);

}  // namespace hwfs::tools
