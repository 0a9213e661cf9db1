// Puts a drive together: its file, the NAND, the controller and the interface.
#pragma once

#include "device/system/kinds.h"

namespace hwfs::device::ssd {

// The drive in `file`, which may be any device. An empty one is grown into a new drive.
std::unique_ptr<Device> open_in_file(std::unique_ptr<Device> file, const DeviceDescription& device,
                                     const OpenOptions& options, EventClock& clock);

}  // namespace hwfs::device::ssd
