#include "device/open_device.h"

#include <unistd.h>

#include "device/system/device_name.h"
#include "device/system/kinds.h"
#include "device/system/system_device.h"

namespace hwfs::device {

std::unique_ptr<Device> open_device(const std::string& name, const OpenOptions& options) {
  return open_system(SystemReader::read_name(name), options);
}

std::unique_ptr<Device> open_system(const SystemDescription& system, const OpenOptions& options) {
  std::vector<std::string> missing = system.device.paths();
  std::erase_if(missing, [](const std::string& path) {
    std::error_code ignored;
    return std::filesystem::symlink_status(path, ignored).type() != std::filesystem::file_type::not_found;
  });
  auto simulation = std::make_unique<Simulation>(values_from<SystemParameters>(system.settings));
  try {
    auto device = system.device.kind->open(system.device, options, simulation->clock());
    return std::make_unique<SystemDevice>(system.device, std::move(simulation), std::move(device));
  } catch (const Error& error) {
    // A new file that is busy is another program's.
    if (!options.is_formatting() || error.code() == EBUSY) throw;
    for (const std::string& path : missing) unlink(path.c_str());
    throw;
  }
}

std::string absolute_device_name(const std::string& name) { return absolute_name(name); }

bool is_volatile(const std::string& name) { return SystemReader::read_name(name).device.is_volatile(); }

}  // namespace hwfs::device
