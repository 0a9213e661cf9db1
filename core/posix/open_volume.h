// Opening the volume that a DEVICE argument names.
#pragma once

#include "core/posix/stack.h"
#include "device/open_device.h"

namespace hwfs::posix {

// The error again, as a message about `device_name`, with the way out if it is damage.
Error about_device(const std::string& device_name, const Error& error);

// Runs `work`, and makes any error that it throws say which device it is about.
template <class Work>
auto on_device(const std::string& device_name, Work work) {
  try {
    return work();
  } catch (const Error& error) {
    throw about_device(device_name, error);
  }
}

// Opens the device. One that is empty whenever it is opened, such as a RAM disk, is formatted with that profile.
std::unique_ptr<device::Device> open_formatted(const std::string& device_name, const device::OpenOptions& options,
                                               format::Profile profile = format::Profile::posix);

// A plan with a new UUID and the present time, for a volume that belongs to the user.
format::VolumePlan default_plan(uint64_t size_bytes);

// Throws EEXIST if formatting the device would destroy a file system, or a file of another kind.
void refuse_if_occupied(device::Device& device, const std::string& name);

}  // namespace hwfs::posix
