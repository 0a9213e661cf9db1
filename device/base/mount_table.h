// The kernel's table of mounts, and the words for a mount's flags.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hwfs {

constexpr std::string_view kMountType = "fuse.hwfs";

// The MS_ bits of mount(2). Just one of MS_NOATIME, MS_RELATIME and MS_STRICTATIME is set.
using MountFlags = unsigned long;

// Applies a word such as "ro" or "nosuid". Returns false if it names no flag.
bool apply_mount_flag(MountFlags& flags, std::string_view word);

struct MountEntry {
  std::string source;
  std::string directory;
  std::string type;
  dev_t device = 0;  // The same for all mounts of one file system, bind mounts included.
  MountFlags flags = 0;
  bool read_only = false;             // This mount is, or else the file system.
  bool superblock_read_only = false;  // The file system is, through all of its mounts.
  bool allows_others = false;         // FUSE's allow_other.
  bool checks_permissions = false;    // FUSE's default_permissions.
  uid_t user = 0;                     // Who made a FUSE mount.
  gid_t group = 0;
  std::string root;  // The directory of the file system that is mounted: "/", but for a bind mount.

  // mount.fuse3 names a type after the program that it runs, as in "fuse.mount.hwfs".
  bool is_hwfs() const { return type.starts_with("fuse.") && type.ends_with(".hwfs"); }
};

// What a process sees mounted, oldest first. It touches no mount, so a dead one does no harm.
std::vector<MountEntry> read_mount_table(const std::string& process = "self");

// The mount that this path, which has no links in it, leads to.
std::optional<MountEntry> find_top_mount(const std::string& directory);

// All the mounts of one file system that a process sees.
std::vector<MountEntry> find_mounts_of(dev_t device, const std::string& process = "self");

}  // namespace hwfs
