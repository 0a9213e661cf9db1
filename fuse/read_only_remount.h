#pragma once

#include "device/base/mount_table.h"
#include "device/base/non_copyable.h"

namespace hwfs::fuse {

// Has the kernel make our own file system read-only, as soon as no file of it is open for writing. It needs root.
//
// A child process does it. The kernel may wait for the daemon meanwhile, so the request loop cannot; and a thread that
// waited so would keep the channel open, and itself alive, after a SIGKILL.
class ReadOnlyRemount : NonCopyable {
 public:
  // The child ends with the calling thread at the latest.
  void start(const MountEntry& mount);
  bool is_running();

 private:
  pid_t child_ = -1;
};

}  // namespace hwfs::fuse
