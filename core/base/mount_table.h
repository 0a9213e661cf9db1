#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hwfs {

constexpr std::string_view kMountType = "fuse.hwfs";

struct MountEntry {
  std::string source;
  std::string directory;
  std::string type;
  bool read_only = false;
};

// What this process sees mounted, oldest first. It touches no mount, so a dead one does no harm.
std::vector<MountEntry> read_mount_table();

// The mount that this path, which has no links in it, leads to.
std::optional<MountEntry> find_top_mount(const std::string& directory);

}  // namespace hwfs
