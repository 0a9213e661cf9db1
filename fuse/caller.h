#pragma once

#include <fuse_lowlevel.h>

#include "core/posix/access.h"

namespace hwfs::fuse {

// Who made the request. The kernel gives a user and a group; the other groups and the capabilities come from /proc.
// Where that fails, as it does for a process outside our PID namespace, the caller gets the benefit of no doubt.
posix::Credentials caller_of(fuse_req_t request);

}  // namespace hwfs::fuse
