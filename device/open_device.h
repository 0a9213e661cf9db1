// Turns the DEVICE argument, which every program takes, into a device.
#pragma once

#include <memory>
#include <string>

#include "device/device.h"

namespace hwfs::device {

struct OpenOptions {
  Access access = Access::read_write;
  std::optional<uint64_t> create_bytes;  // Make missing files, so that the device offers this much.
};

std::unique_ptr<Device> open_device(const std::string& name, const OpenOptions& options);

// A name for the same device that holds in any working directory.
std::string absolute_device_name(const std::string& name);

// True for a device that is empty whenever it is opened, such as a RAM disk.
bool is_volatile(const std::string& name);

}  // namespace hwfs::device
