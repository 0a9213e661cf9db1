// A volume that lies inside a larger disk, as the keys offset and sizelimit ask.
#pragma once

#include <memory>

#include "device/open_device.h"

namespace hwfs::device {

// The part of `disk` from `offset_bytes` on, which nothing can read or write beyond. It ends after `limit_bytes` or, if
// that is 0, where the disk's partition table says, or else with the disk. `path` is the disk's image, if it is one.
std::unique_ptr<Device> open_partition(std::unique_ptr<Device> disk, const std::string& path, uint64_t offset_bytes,
                                       uint64_t limit_bytes, const OpenOptions& options);

}  // namespace hwfs::device
