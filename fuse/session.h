#pragma once

#include "fuse/server.h"

namespace hwfs::fuse {

// The N of a mount point written /dev/fd/N: the channel of a mount that the caller has made, as mount.fuse3 does for
// drop_privileges.
std::optional<int> given_channel(const std::string& directory);

// Throws, with the cause and the way out, if nothing could be mounted on `directory`. Returns its real path.
std::string check_mount_point(const std::string& directory);

// A mount, from the kernel's side. The destructor unmounts it, unless the caller made the mount (see `given_channel`).
class Session : NonCopyable {
 public:
  Session(Server& server, const std::string& directory);
  ~Session() { unmount(); }

  fuse_session* get() const { return session_.get(); }
  // The mount as it was made. If the caller made it, an older kernel does not tell which mount it is.
  const std::optional<MountEntry>& entry() const { return entry_; }

 private:
  bool mount(const MountOptions& options);
  void finish_mount(const MountOptions& options) const;
  void unmount();

  std::string directory_;
  std::optional<MountEntry> entry_;
  bool is_mounted_directly_ = false;
  std::unique_ptr<fuse_session, void (*)(fuse_session*)> session_{nullptr, fuse_session_destroy};
};

}  // namespace hwfs::fuse
