// Copying files from a volume to the host.
//
// Nothing outside the target is written, whatever the volume or the target holds. Each name is one component, made in
// a directory that is open; no link is followed; and a file that is there is never opened, but replaced by a rename.
#pragma once

#include "tools/files/job.h"

namespace hwfs::tools {

// As `cp -a`. A file that cannot be copied whole is reported to the job and left out, and the rest go on.
// With `rescue`, which `trees` must come from, it is copied as it lies, and the job hears what is doubtful.
void copy_out(posix::Trees& trees, const std::string& path, const std::string& target, Job& job,
              rescue::Rescue* rescue = nullptr);

// A file of the host that we have just made: open, or else a link or special file, by its name in an open directory.
struct HostFile {
  int descriptor = -1;
  std::string name;
};

// host_attributes.cpp. `on_failure` hears, with errno set, of each thing that the user or the host does not allow.
void set_host_attributes(const HostFile& file, const format::Attributes& attributes,
                         const format::ExtendedAttributes& xattrs,
                         const std::function<void(const std::string&)>& on_failure);

}  // namespace hwfs::tools
