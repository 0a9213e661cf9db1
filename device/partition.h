// A volume that lies inside a larger disk, as the keys offset and sizelimit ask.
#pragma once

#include <memory>

#include "device/open_device.h"

namespace hwfs::device {

// The part of `disk` from `offset_bytes` on, which nothing can read or write beyond. It ends after `limit_bytes`,
// unless that is 0, or where the disk's partition table says, or with the disk: whichever is first. A reader alone may
// follow a volume past the table's bounds. `path` is the disk's image, if it is one.
std::unique_ptr<Device> open_partition(std::unique_ptr<Device> disk, const std::string& path, uint64_t offset_bytes,
                                       uint64_t limit_bytes, const OpenOptions& options);

}  // namespace hwfs::device
