#pragma once

#include <fcntl.h>

#include <string>

#include "device/base/descriptor.h"

namespace hwfs {

// Opens a path that should be a regular file or a block device. It waits for a program that holds a lease, such as a
// file server, to release it, but never for a FIFO's other end. On failure the result is empty, and errno is set.
Descriptor open_file(const std::string& path, int flags = O_RDONLY);

}  // namespace hwfs
