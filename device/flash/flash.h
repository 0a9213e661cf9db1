// Raw flash boards as a device: the chips, the cluster that reaches them, and the host's management on top.
#pragma once

#include "device/system/kinds.h"

namespace hwfs::device::flash {

// The boards in `file`, which may be any device. An empty one is grown into new boards.
std::unique_ptr<Device> open_in_file(std::unique_ptr<Device> file, const DeviceDescription& device,
                                     const OpenOptions& options, EventClock& clock);

}  // namespace hwfs::device::flash
