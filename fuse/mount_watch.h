// Keeps the daemon and the kernel's mount table in step. FUSE tells a daemon nothing of a remount, so we watch the
// table: the volume is closed while its file system is read-only, and access times and sync follow the flags. In the
// other direction, a volume that can no longer be written is remounted read-only.
#pragma once

#include <poll.h>

#include "device/base/descriptor.h"
#include "fuse/read_only_remount.h"
#include "fuse/server.h"

namespace hwfs::fuse {

class MountWatch {
 public:
  // `options` are the server's, and are changed on the request loop's thread. Without `mount`, nothing is followed.
  MountWatch(Server& server, MountOptions& options, std::optional<MountEntry> mount);

  // Comes before each request is handled.
  void note_request(const fuse_buf& request);
  // Comes before the loop sleeps, and `wait` is among what wakes it.
  void update();
  pollfd wait() const { return {wakes_.get(), POLLPRI}; }

  // True while a remount as read-only keeps the volume closed.
  bool is_paused() const { return is_paused_; }

 private:
  void read_table();
  void follow_flags();
  void act();
  void pause();
  void resume();

  Server& server_;
  MountOptions& options_;
  std::optional<MountEntry> first_;
  MountFlags asked_flags_;
  std::vector<MountEntry> mounts_;  // Ours, as they were last seen in this namespace.
  // poll() consumes the mount table's change event, so the request loop has a descriptor of its own.
  Descriptor changes_, wakes_;
  bool is_read_only_ = false;  // The kernel's superblock.
  bool is_paused_ = false;
  bool has_tried_remount_ = false;  // Since the table last changed.
  ReadOnlyRemount remount_;
};

}  // namespace hwfs::fuse
