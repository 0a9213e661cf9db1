// Asking the kernel to end or to change a FUSE mount.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "device/base/mount_table.h"

namespace hwfs {

enum class Detach { if_idle, lazily, by_force };

// Unmounts, as root or as the user who mounted it, without waiting for the daemon. Returns what went wrong.
std::optional<std::string> detach_mount(const std::string& directory, Detach how);

// Applies those of the options that are flags, in order, and leaves the mount's other flags as they are. It needs
// root. If that makes the mount read-only, it returns when the volume is clean.
void remount(const MountEntry& mount, const std::vector<std::string>& options);

// Resolves links without looking into the directory itself, which fails once its daemon has died.
std::string resolve_mount_point(const std::string& directory);

// Without allow_other, the kernel keeps even root out of another user's mount. Root then becomes that user, for good.
void become_user_of(const std::string& directory);

// The HWFS mount that this path, which has no links in it, leads to. The option subtype can give it any FUSE type.
std::optional<MountEntry> find_hwfs_mount(const std::string& directory);

// What keeps a mount busy, as in "it is used by process 12 (less)"; or nothing, if none of that can be seen.
std::optional<std::string> describe_users(const MountEntry& mount);

// For the -N of mount(8) and umount(8): a process ID, or a namespace's file. It comes before any thread starts.
void enter_mount_namespace(const std::string& name);

}  // namespace hwfs
