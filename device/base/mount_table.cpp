#include "device/base/mount_table.h"

#include <libmount/libmount.h>

#include <memory>

#include "device/base/parse.h"
#include "device/base/text.h"

namespace hwfs {
namespace {

constexpr MountFlags kAccessTimeFlags = MS_NOATIME | MS_RELATIME | MS_STRICTATIME;
// libmount also has words for actions, such as "bind", and for flags that mean nothing to FUSE.
constexpr MountFlags kKnownFlags = kAccessTimeFlags | MS_RDONLY | MS_NOSUID | MS_NODEV | MS_NOEXEC | MS_NOSYMFOLLOW |
                                   MS_SYNCHRONOUS | MS_DIRSYNC | MS_LAZYTIME | MS_NODIRATIME;

MountEntry entry_of(libmnt_fs* mount) {
  const auto text = [mount](auto field) { return field(mount) != nullptr ? field(mount) : ""; };
  MountEntry entry{text(mnt_fs_get_source), text(mnt_fs_get_target), text(mnt_fs_get_fstype), mnt_fs_get_devno(mount)};
  entry.root = text(mnt_fs_get_root);
  entry.flags = MS_STRICTATIME;  // The table has no word for it.
  for (const std::string_view word : split(text(mnt_fs_get_vfs_options), ',')) apply_mount_flag(entry.flags, word);
  for (const std::string_view word : split(text(mnt_fs_get_fs_options), ',')) {
    if (word != "rw") apply_mount_flag(entry.flags, word);
    entry.superblock_read_only |= word == "ro";
    entry.allows_others |= word == "allow_other";
    entry.checks_permissions |= word == "default_permissions";
    const auto value = [word] { return to_number<uint32_t>(word.substr(word.find('=') + 1)).value_or(0); };
    if (word.starts_with("user_id=")) entry.user = value();
    if (word.starts_with("group_id=")) entry.group = value();
  }
  entry.read_only = (entry.flags & MS_RDONLY) != 0;
  return entry;
}

}  // namespace

bool apply_mount_flag(MountFlags& flags, std::string_view word) {
  const libmnt_optmap* option = mnt_get_builtin_optmap(MNT_LINUX_MAP);
  while (option->name != nullptr && option->name != word) ++option;
  const MountFlags flag = option->id & kKnownFlags;
  if (flag == 0) return false;
  const bool sets = (option->mask & MNT_INVERT) == 0;
  if (word == "atime" || (sets && (flag & kAccessTimeFlags) != 0)) flags &= ~kAccessTimeFlags;
  flags = sets ? flags | flag : flags & ~flag;
  if ((flags & kAccessTimeFlags) == 0) flags |= MS_RELATIME;  // The kernel's default.
  return true;
}

std::vector<MountEntry> read_mount_table(const std::string& process) {
  const std::unique_ptr<libmnt_table, void (*)(libmnt_table*)> table(
      mnt_new_table_from_file(("/proc/" + process + "/mountinfo").c_str()), mnt_unref_table);
  const std::unique_ptr<libmnt_iter, void (*)(libmnt_iter*)> place(mnt_new_iter(MNT_ITER_FORWARD), mnt_free_iter);
  std::vector<MountEntry> entries;
  for (libmnt_fs* mount = nullptr; mnt_table_next_fs(table.get(), place.get(), &mount) == 0;)
    entries.push_back(entry_of(mount));
  return entries;
}

std::optional<MountEntry> find_top_mount(const std::string& directory) {
  std::optional<MountEntry> top;
  for (const MountEntry& mount : read_mount_table()) {
    if (mount.directory == directory) top = mount;
  }
  return top;
}

std::vector<MountEntry> find_mounts_of(dev_t device, const std::string& process) {
  std::vector<MountEntry> mounts = read_mount_table(process);
  std::erase_if(mounts, [&](const MountEntry& mount) { return mount.device != device; });
  return mounts;
}

}  // namespace hwfs
