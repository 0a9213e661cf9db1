// Copying files from a volume to the host.
//
// Nothing outside the target is written, whatever the volume or the target holds. Each name is one component, made in
// a directory that is open; no link is followed; and a file that is there is never opened, but replaced by a rename.
#pragma once

#include "tools/files/job.h"

namespace hwfs::tools {

// As `cp -a`. A file that cannot be copied whole is reported to the job and left out, and the rest go on.
void copy_out(posix::FileSystem& files, const std::string& path, const std::string& target, Job& job);

}  // namespace hwfs::tools
