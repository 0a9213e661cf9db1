// The kinds of device. To add one, define a Kind beside its code, and list it here and in kinds.cpp.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "device/open_device.h"
#include "device/system/description.h"

namespace hwfs::device {

// What follows "kind:" in a DEVICE argument.
enum class Argument {
  path,
  optional_path,  // With none, the device lives in memory.
  size,
  uri,  // The kind is its scheme.
  members,
  device,  // Another DEVICE, which is its one member.
};

struct Kind {
  using ParameterUser = std::function<void(const Parameters&)>;

  std::string_view name;
  Argument argument;
  bool is_timed;

  // Calls `use` with the kind's parameters, at their defaults.
  void (*with_parameters)(const ParameterUser& use);

  std::unique_ptr<Device> (*open)(const DeviceDescription& device, const OpenOptions& options, EventClock& clock);

  // Only for a kind that has a drive file: opens the drive in `file`, which may be any device, and if empty is grown.
  std::unique_ptr<Device> (*open_in_file)(std::unique_ptr<Device> file, const DeviceDescription& device,
                                          const OpenOptions& options, EventClock& clock) = nullptr;
};

// Serves as Kind::with_parameters for a structure that has a parameters_of().
template <class Values>
void lend_defaults(const Kind::ParameterUser& use) {
  Values values;
  use(parameters_of(values));
}

template <class Values>
Values values_from(const Settings& settings) {
  Values values;
  apply_settings(settings, parameters_of(values));
  return values;
}

const Kind& image_kind();
const Kind& ram_kind();
const Kind& ddr2_kind();
const Kind& pcm_kind();
const Kind& link_kind();
const Kind& hdd_kind();
const Kind& ssd_kind();
const Kind& flash_kind();
const Kind& raid0_kind();
const Kind& raid1_kind();
std::span<const Kind, 4> nbd_kinds();

std::span<const Kind* const> all_kinds();
const Kind* find_kind(std::string_view name);
std::vector<std::string> kind_names();

// The size of a device that lives in memory: its own setting, or else what mkhwfs was asked for.
uint64_t size_in_memory(const DeviceDescription& device, uint64_t set_bytes, const OpenOptions& options);

// The bound of every parameter that is a device's size.
constexpr double kLargestSizeBytes = 1024.0 * kTiB;

}  // namespace hwfs::device
