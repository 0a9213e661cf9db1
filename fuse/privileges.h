// Clearing a file's set-ID bits when it is changed. Unless we promise to do that, the kernel asks for the file's
// capabilities before every write, which doubles the round trips.
//
// libfuse 3.14 knows neither the promise nor the flags that go with it, so they are put into, and read from, the raw
// messages.
#pragma once

#include <fuse_lowlevel.h>

#include <optional>

namespace hwfs::fuse {

struct Server;

class Privileges {
 public:
  // Comes between mounting and the first request. The session's user data is its Server.
  static void attach(fuse_session* session);

  // Comes before each request is handled.
  void note_request(const fuse_buf& request);

  // The mode that the present request must leave the file with, if that differs from its mode now.
  std::optional<uint32_t> cleared_mode(Server& server, fuse_req_t request, fuse_ino_t node) const;

 private:
  enum class Clear { never, always, for_owner, unless_privileged };

  static ssize_t send(int channel, iovec* parts, int count, void* server);

  bool is_promised_ = false;
  bool is_starting_ = false;
  Clear clear_ = Clear::never;
};

}  // namespace hwfs::fuse
