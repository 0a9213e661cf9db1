#pragma once

#include "core/base/descriptor.h"

namespace hwfs::fuse {

// Makes this program a daemon in two steps. The fork comes before the device is opened, because a device may start
// threads, and those do not survive one.
class Background {
 public:
  // Returns in a child, which keeps the terminal. The parent exits with the child's status, or with 0
  // once the child detaches.
  explicit Background(int failure_status);

  void detach();

 private:
  Descriptor to_parent_;
};

}  // namespace hwfs::fuse
