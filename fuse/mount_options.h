// The options after -o.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "core/volume/volume.h"
#include "device/base/mount_table.h"
#include "device/open_device.h"

namespace hwfs::fuse {

enum class AccessTimes { never, relative, always };

AccessTimes access_times_of(MountFlags flags);

struct MountOptions {
  // Sets `flags`, and the four fields that follow from them. MountWatch keeps the last three up to date.
  void set_flags(MountFlags new_flags);

  MountFlags flags = 0;
  bool read_only = false;
  bool synchronous = false;  // Every change is committed before it is answered.
  AccessTimes access_times = AccessTimes::never;
  bool directory_access_times = true;

  bool remount = false;
  bool foreground = false;
  std::optional<bool> discard;
  bool pace = true;
  bool rescue = false;
  bool degraded = false;
  bool rtl = false;                  // The clocked core takes the place of the engine.
  std::optional<uint32_t> uid, gid;  // Shown as the owner of every file.
  std::chrono::seconds commit_interval{5};
  std::chrono::microseconds poll_time{100};
  uint64_t cache_bytes = volume::Options{}.cache_bytes;
  std::string device_keys;  // For the end of the DEVICE argument.
  std::string source;       // That argument, as it holds in any directory.

  bool allow_other = false;
  bool allow_root = false;
  bool auto_unmount = false;
  uint32_t max_read_bytes = 0;  // 0 for no limit.
  std::optional<std::string> fsname;
  std::string subtype = "hwfs";
  std::vector<std::string> security_labels;  // SELinux's options, as the kernel takes them.
  std::vector<MountFlags> propagation;       // Each needs a call of its own, once mounted.
  bool needs_mount_fuse = false;             // For setuid or drop_privileges, which mount.fuse3 carries out.

  std::vector<std::string> given;  // As they were written, without those that need no action.
};

// Each list is separated by commas, other than those in double quotes or after a backslash. A later option overrides an
// earlier one. `sloppy` passes over unknown ones.
MountOptions parse_mount_options(const std::vector<std::string>& lists, bool sloppy);

std::string mount_options_help();

}  // namespace hwfs::fuse
