#pragma once

#include <optional>
#include <string>

#include "device/device.h"

namespace hwfs::device {

// How much of each end of a device holds the signatures that libblkid knows.
constexpr uint64_t kSignatureZoneBytes = kMiB;

// What libblkid recognises on the device, as a phrase such as "an ext4 file system".
std::optional<std::string> describe_foreign_contents(Device& device);

}  // namespace hwfs::device
