#include "core/base/mount_table.h"

#include <mntent.h>

#include <memory>

namespace hwfs {

std::vector<MountEntry> read_mount_table() {
  std::vector<MountEntry> entries;
  const std::unique_ptr<FILE, int (*)(FILE*)> table(setmntent("/proc/self/mounts", "re"), endmntent);
  if (!table) return entries;
  std::vector<char> line(65536);
  for (mntent entry{}; getmntent_r(table.get(), &entry, line.data(), static_cast<int>(line.size())) != nullptr;) {
    entries.push_back({entry.mnt_fsname, entry.mnt_dir, entry.mnt_type, hasmntopt(&entry, MNTOPT_RO) != nullptr});
  }
  return entries;
}

std::optional<MountEntry> find_top_mount(const std::string& directory) {
  std::optional<MountEntry> top;
  for (const MountEntry& mount : read_mount_table()) {
    if (mount.directory == directory) top = mount;
  }
  return top;
}

}  // namespace hwfs
