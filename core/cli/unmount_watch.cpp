#include "core/cli/unmount_watch.h"

#include <poll.h>
#include <sys/inotify.h>

#include "device/base/processes.h"

namespace hwfs {

// inotify reports the end of the file system itself. The mount tables cannot: some are hidden from us, and a new mount
// may get the old one's device number at once.
UnmountWatch::UnmountWatch(const MountEntry& mount) : device_(mount.device), events_(inotify_init1(IN_CLOEXEC)) {
  if (inotify_add_watch(events_.get(), mount.directory.c_str(), IN_UNMOUNT) < 0) events_ = {};
}

std::optional<std::string> UnmountWatch::find_survivor() const {
  constexpr int kTimeoutMs = 500;  // For a namespace whose last process is ending.
  if (!events_) return find_other_mount();
  if (pollfd ended{events_.get(), POLLIN}; poll(&ended, 1, kTimeoutMs) == 1) return std::nullopt;
  if (std::optional<std::string> other = find_other_mount()) return other;
  const Processes users = processes_within(device_);
  if (users.empty()) return "a mount of it lives on out of our sight, as in another mount namespace; end that one too";
  return fmt::format("a detached mount of it is used by {}; close its files", describe(users));
}

std::optional<std::string> UnmountWatch::find_other_mount() const {
  if (const std::vector<MountEntry> here = find_mounts_of(device_); !here.empty())
    return fmt::format("it is also mounted on {}; unmount that too", here.front().directory);
  for (const pid_t process : other_processes()) {
    const std::vector<MountEntry> there = find_mounts_of(device_, std::to_string(process));
    if (there.empty()) continue;
    return fmt::format("it is still mounted in the mount namespace of {}; end that, or run 'umount -N {} {}'",
                       describe({process}), process, there.front().directory);
  }
  return std::nullopt;
}

}  // namespace hwfs
