// Clearing a file's set-ID bits when it is changed. Unless we promise to do that, the kernel asks for the file's
// capabilities before every write, which doubles the round trips.
//
// libfuse 3.14 knows neither the promise nor the flags that go with it, so they are put into, and read from, the raw
// messages.
#pragma once

#include <fuse_lowlevel.h>

#include "core/posix/file_system.h"

namespace hwfs::fuse {

class Privileges {
 public:
  // Comes between mounting and the first request. The session's user data is its Server.
  static void attach(fuse_session* session);

  // Comes before each request is handled.
  void note_request(const fuse_buf& request);

  // The mode that the present request must leave the file with, if that is another.
  std::optional<uint32_t> cleared_mode(posix::FileSystem& files, SlotNumber slot) const;

 private:
  static ssize_t send(int channel, iovec* parts, int count, void* server);

  bool is_promised_ = false;
  bool is_starting_ = false;
  bool must_clear_ = false;
};

}  // namespace hwfs::fuse
