// Our options as libfuse and its programs take them.
#pragma once

#include "fuse/mount_options.h"

namespace hwfs::fuse {

// The options that every version of libfuse accepts.
std::string libfuse_options(const MountOptions& options);

// Becomes mount.fuse3, which carries out setuid and drop_privileges, and then runs this program without them.
[[noreturn]] void run_mount_fuse(const std::string& device, const std::string& directory, const MountOptions& options);

}  // namespace hwfs::fuse
