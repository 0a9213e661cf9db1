#pragma once

#include <fuse_lowlevel.h>

#include "core/posix/access.h"

namespace hwfs::fuse {

// Who made the request. The kernel gives a user and a group; the other groups and the capabilities come from /proc.
// Where that fails, as it does for a process outside our PID namespace, the most restrictive case is assumed.
posix::Credentials caller_of(fuse_req_t request);

// Whether this user may look after the whole volume: root, and the user who mounted it.
bool may_administer(uid_t user);

// Whether the caller may change a file's contents and leave it set-ID, as root may.
bool may_keep_set_id(fuse_req_t request);
// Whether the caller is root, or in the group of a file that is set-group-ID.
bool may_keep_setgid(fuse_req_t request, const struct stat& file);

}  // namespace hwfs::fuse
