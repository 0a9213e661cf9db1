#pragma once

#include <vector>

#include "device/base/descriptor.h"

namespace hwfs::fuse {

// Makes this program a daemon in two steps. The fork comes before the device is opened, because a device may start
// threads, and those do not survive one.
class Background {
 public:
  // Returns in a child, which keeps the terminal. The parent exits with the child's status, or with 0
  // once the child detaches.
  explicit Background(int failure_status);

  // Closes what the caller left open, such as a pipe whose reader waits for its end, and standard input. It comes after
  // the device is opened, which may be named /dev/fd/N, and before mounting, which may start a lasting fusermount3.
  void close_inherited(int except);

  void detach();

 private:
  std::vector<int> inherited_;
  Descriptor to_parent_;
};

}  // namespace hwfs::fuse
