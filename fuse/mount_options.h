// The options after -o.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "core/volume/volume.h"
#include "device/open_device.h"

namespace hwfs::fuse {

enum class AccessTimes { never, relative, always };

struct MountOptions {
  bool read_only = false;
  bool remount = false;
  bool foreground = false;
  bool synchronous = false;  // Every change is committed before it is answered.
  std::optional<bool> discard;
  bool pace = true;
  std::optional<uint32_t> uid, gid;  // Shown as the owner of every file.
  AccessTimes access_times = AccessTimes::never;
  std::chrono::seconds commit_interval{5};
  std::chrono::microseconds poll_time{100};
  uint64_t cache_bytes = volume::Options{}.cache_bytes;
  std::string device_keys;  // For the end of the DEVICE argument.
  std::vector<std::string> for_libfuse;
  std::vector<std::string> given;  // As they were written, less those that need nothing.
};

// Each list is separated by commas, and a later option overrides an earlier one. `sloppy` passes over unknown ones.
MountOptions parse_mount_options(const std::vector<std::string>& lists, bool sloppy);

std::string mount_options_help();

}  // namespace hwfs::fuse
