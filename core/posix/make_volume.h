#pragma once

#include "core/format/label.h"
#include "device/device.h"

namespace hwfs::posix {

// Makes an empty file system on the device, whatever it held. The root belongs to the label's owner.
void make_volume(device::Device& device, const format::Label& label);

}  // namespace hwfs::posix
