#pragma once

#include "fuse/server.h"

namespace hwfs::fuse {

// Throws, with the cause and the way out, if nothing could be mounted on `directory`. Returns its real path.
std::string check_mount_point(const std::string& directory);

// A mount, from the kernel's side. It is unmounted when this goes.
class Session {
 public:
  Session(Server& server, const std::string& source, const std::string& directory, bool read_only);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

  fuse_session* get() const { return session_.get(); }

 private:
  std::string source_;
  std::string directory_;
  std::unique_ptr<fuse_session, void (*)(fuse_session*)> session_{nullptr, fuse_session_destroy};
};

}  // namespace hwfs::fuse
