// Asking the kernel to end or to change a FUSE mount.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hwfs::tools {

enum class Detach { if_idle, lazily, by_force };

// Unmounts, as root or as the user who mounted it, without waiting for the daemon. Returns what went wrong.
std::optional<std::string> detach_mount(const std::string& directory, Detach how);

// True for the options that the kernel enforces by itself: ro, suid, dev, exec, and their opposites.
bool can_remount_with(std::string_view option);

// Applies those of the options, in order, and leaves the mount's other flags as they are. It needs root.
void remount(const std::string& directory, const std::vector<std::string>& options);

}  // namespace hwfs::tools
