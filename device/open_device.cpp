#include "device/open_device.h"

#include <unistd.h>

#include "device/image/image_device.h"
#include "device/partition.h"
#include "device/system/kinds.h"
#include "device/system/system_device.h"

namespace hwfs::device {
namespace {

bool is_missing(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::symlink_status(path, ignored).type() == std::filesystem::file_type::not_found;
}

void move_to_memory(DeviceDescription& device) {
  if (device.kind == &image_kind()) device.kind = &ram_kind();
  if (!device.uri.empty()) device = {&ram_kind(), device.place};
  device.path.clear();
  for (DeviceDescription& member : device.members) move_to_memory(member);
}

bool is_partition(const SystemParameters& system) { return system.offset_bytes != 0 || system.size_limit_bytes != 0; }

// True if the whole device is one missing file, so that creating it can destroy nothing. A missing disk in /dev may
// only be unplugged.
bool is_new_file(const SystemDescription& system, const std::vector<std::string>& missing) {
  return missing.size() == 1 && system.device.members.empty() && !missing[0].starts_with("/dev/") &&
         !is_partition(values_from<SystemParameters>(system.settings));
}

// Formatting one partition may make a missing image, but never a new drive or array in the place of the disk.
std::unique_ptr<Device> open_part_of(const DeviceDescription& disk, const OpenOptions& options,
                                     Simulation& simulation) {
  const uint64_t offset_bytes = simulation.parameters().offset_bytes;
  const uint64_t limit_bytes = simulation.parameters().size_limit_bytes;
  const bool is_image = disk.kind == &image_kind();
  OpenOptions whole{.access = options.access,
                    .payload = options.payload,
                    .volume_offset_bytes = std::nullopt,
                    .keep_cached = options.keep_cached};
  if (options.volume_offset_bytes) whole.volume_offset_bytes = offset_bytes;
  if (is_image) whole.part = {offset_bytes, options.create_bytes.value_or(std::max<uint64_t>(limit_bytes, 1))};
  if (options.create_bytes && (is_image || disk.is_volatile()))
    whole.create_bytes = offset_bytes + *options.create_bytes;
  return open_partition(disk.kind->open(disk, whole, simulation.clock()), is_image ? disk.path : "", offset_bytes,
                        limit_bytes, options);
}

}  // namespace

std::unique_ptr<Device> open_device(const std::string& name, const OpenOptions& options) {
  return open_system(SystemReader::read_name(name), options);
}

std::unique_ptr<Device> open_system(const SystemDescription& system, const OpenOptions& options) {
  std::vector<std::string> missing = system.device.paths();
  std::erase_if(missing, std::not_fn(is_missing));
  auto simulation = std::make_unique<Simulation>(values_from<SystemParameters>(system.settings));
  OpenOptions whole = options;
  if (simulation->parameters().degraded) whole.degraded = true;
  try {
    auto device = is_partition(simulation->parameters())
                      ? open_part_of(system.device, options, *simulation)
                      : system.device.kind->open(system.device, whole, simulation->clock());
    return std::make_unique<SystemDevice>(system.device, std::move(simulation), std::move(device));
  } catch (const Error& error) {
    if (error.code() == ENOENT && !options.create_bytes && is_new_file(system, missing)) {
      refuse(ENOENT, "{} does not exist; check the path, or make it with 'mkhwfs DEVICE SIZE'", missing[0]);
    }
    // A new file that is busy is another program's.
    if (!options.is_formatting() || error.code() == EBUSY) throw;
    for (const std::string& path : missing) unlink(path.c_str());
    throw;
  }
}

void rehearse_format(const std::string& name, uint64_t size_bytes, bool by_force) {
  SystemDescription system = SystemReader::read_name(name);
  const std::vector<std::string> paths = system.device.paths();
  if (is_partition(values_from<SystemParameters>(system.settings))) return;
  if (!system.device.is_timed() || (!by_force && std::ranges::none_of(paths, is_missing))) return;
  for (const std::string& path : paths) {
    if (!is_missing(path)) {
      const ImageDevice unused_by_others(path, Access::read_write);
    } else if (access(std::filesystem::absolute(path).parent_path().c_str(), W_OK) != 0) {
      refuse(errno, "cannot create {}: {}; choose another place", path, errno_text(errno));
    }
  }
  move_to_memory(system.device);
  open_system(system, {.create_bytes = size_bytes, .payload = false})->grow(size_bytes);
}

std::string absolute_device_name(const std::string& name) { return absolute_name(name); }

std::vector<std::string> files_of(const std::string& name) { return SystemReader::read_name(name).device.paths(); }

bool has_mirror(const std::string& name) { return SystemReader::read_name(name).device.has_mirror(); }

bool is_volatile(const std::string& name) { return SystemReader::read_name(name).device.is_volatile(); }

}  // namespace hwfs::device
