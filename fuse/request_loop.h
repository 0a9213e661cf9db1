#pragma once

#include "fuse/server.h"

namespace hwfs::fuse {

// Answers the kernel, and commits on time, until the volume is unmounted or a signal says to stop.
void serve(Server& server);

}  // namespace hwfs::fuse
