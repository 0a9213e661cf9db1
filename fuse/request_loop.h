#pragma once

#include "fuse/server.h"

namespace hwfs::fuse {

// Answers the kernel, and commits on time, until the volume is unmounted or a signal says to stop.
void serve(fuse_session* session, Server& server);

}  // namespace hwfs::fuse
