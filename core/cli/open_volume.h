// Opening the volume that a DEVICE argument names.
#pragma once

#include "core/posix/open_volume.h"

namespace hwfs {

constexpr const char* kDeviceHelp =
    "An image file, a block device, ram:SIZE, ddr2:SIZE, pcm:IMAGE, hdd:IMAGE, ssd:FILE, flash:FILE, raid0:A+B, "
    "raid1:A+B, nbd://HOST/NAME, or a system file (.json)";

using posix::about_device;
using posix::default_plan;
using posix::on_device;
using posix::open_formatted;
using posix::refuse_if_occupied;

}  // namespace hwfs
