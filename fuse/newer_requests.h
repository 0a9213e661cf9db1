// Two requests that libfuse 3.14 does not know. Each has the layout of an older one, so it is passed to libfuse as
// that. FUSE_TMPFILE becomes a create with O_TMPFILE among its flags, and FUSE_STATX a getattr with Server::is_statx
// set.
#pragma once

#include "fuse/server.h"

namespace hwfs::fuse {

// Hands any request to its handler, through libfuse.
void process_request(Server& server, const fuse_buf& request);

void reply_statx(fuse_req_t request, const struct stat& attributes, std::optional<format::Time> born,
                 double cache_seconds);

}  // namespace hwfs::fuse
