#include "device/system/kinds.h"

#include <array>

#include "device/image/image_device.h"
#include "device/ram_device.h"

namespace hwfs::device {
namespace {

struct RamParameters {
  uint64_t size_bytes = 0;
};

Parameters parameters_of(RamParameters& ram) { return {{"size", &ram.size_bytes, 1, kLargestSizeBytes}}; }

std::unique_ptr<Device> open_image(const DeviceDescription& device, const OpenOptions& options, EventClock& /*clock*/) {
  auto image = std::make_unique<ImageDevice>(device.path, options.access, options.create_bytes, options.part);
  if (options.keep_cached) image->keep_cached();
  return image;
}

std::unique_ptr<Device> open_ram(const DeviceDescription& device, const OpenOptions& options, EventClock& /*clock*/) {
  const auto ram = values_from<RamParameters>(device.settings);
  return std::make_unique<RamDevice>(size_in_memory(device, ram.size_bytes, options));
}

}  // namespace

const Kind& image_kind() {
  static constexpr Kind kKind{"image", Argument::path, false, [](const Kind::ParameterUser& use) { use({}); },
                              open_image};
  return kKind;
}

const Kind& ram_kind() {
  static constexpr Kind kKind{"ram", Argument::size, false, lend_defaults<RamParameters>, open_ram};
  return kKind;
}

std::span<const Kind* const> all_kinds() {
  static const std::array kinds = {&image_kind(),   &ram_kind(),     &ddr2_kind(),    &pcm_kind(),    &hdd_kind(),
                                   &ssd_kind(),     &flash_kind(),   &raid0_kind(),   &raid1_kind(),  &link_kind(),
                                   &nbd_kinds()[0], &nbd_kinds()[1], &nbd_kinds()[2], &nbd_kinds()[3]};
  return kinds;
}

const Kind* find_kind(std::string_view name) {
  const auto kinds = all_kinds();
  const auto found = std::ranges::find(kinds, name, &Kind::name);
  return found == kinds.end() ? nullptr : *found;
}

std::vector<std::string> kind_names() {
  std::vector<std::string> names;
  for (const Kind* kind : all_kinds()) names.emplace_back(kind->name);
  return names;
}

uint64_t size_in_memory(const DeviceDescription& device, uint64_t set_bytes, const OpenOptions& options) {
  if (set_bytes != 0) return set_bytes;
  if (!options.create_bytes) {
    refuse(EINVAL, "{}: the {} has no size; give it {}", device.place, device.kind->name,
           device.kind->argument == Argument::size ? "one" : "a size or a path");
  }
  return *options.create_bytes;
}

}  // namespace hwfs::device
