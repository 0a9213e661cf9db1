#pragma once

#include "fuse/mount_options.h"

namespace hwfs::fuse {

// -o remount: changes the flags of a live mount, and commits. The daemon's own options stay.
void change_mount(const std::string& directory, const MountOptions& options);

}  // namespace hwfs::fuse
