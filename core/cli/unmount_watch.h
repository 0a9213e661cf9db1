#pragma once

#include "device/base/descriptor.h"
#include "device/base/mount_table.h"

namespace hwfs {

// Tells whether an unmount ended its file system, which lives for as long as any mount of it does, in any namespace.
class UnmountWatch {
 public:
  // Construct it before the unmount. It does not keep the mount busy.
  explicit UnmountWatch(const MountEntry& mount);

  // Call it after the unmount. If the file system is still mounted, says where, and what to do.
  std::optional<std::string> find_survivor() const;

 private:
  std::optional<std::string> find_other_mount() const;

  dev_t device_;
  Descriptor events_;  // None if we may not read the mount.
};

}  // namespace hwfs
