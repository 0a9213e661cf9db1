// An array's members, for a task's result.
#pragma once

#include "core/upkeep/result.h"
#include "device/device.h"

namespace hwfs::upkeep {

// A list with each mirror's members, and a stripe's others. It is empty for any other device.
Value describe_members(device::Device& device);

// For a device that was opened by itself: the array that its label names. Nothing if it is no member.
std::optional<Fields> describe_membership(device::Device& device);

}  // namespace hwfs::upkeep
