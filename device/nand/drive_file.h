// Makes or opens the file of a device that is built on NAND.
//
// `Values` are that kind's parameters, with `size_bytes` and `nand` among them. Beside them are parameters_of(),
// complete_geometry(), check_geometry(), and array_of(), which gives the NAND as it is stored.
#pragma once

#include "device/image/image_device.h"
#include "device/nand/drive_header.h"
#include "device/nand/drive_version.h"
#include "device/nand/nand_file.h"
#include "device/ram_device.h"
#include "device/system/kinds.h"

namespace hwfs::device::nand {

template <class Values>
struct Drive {
  Values values;
  std::unique_ptr<NandFile> file;  // Null without payload.
};

// The helpers that do not depend on the template parameter `Values`.
void write_new_drive(Device& file, ConstBytes header, const NandParameters& array);
Settings read_stored_settings(Device& file, const DeviceDescription& device);
void refuse_changes(const Parameters& stored, const Parameters& asked, const std::string& path);
void require_whole(Device& file, const NandParameters& array, const std::string& path);
// Empties the file, unless it holds exactly the drive that was asked for. That drive is kept, with its wear.
void empty_unless_as_planned(const std::string& path, ConstBytes header, const NandParameters& array);

template <class Values>
Values plan_drive(const DeviceDescription& device, const OpenOptions& options) {
  auto values = values_from<Values>(device.settings);
  if (values.size_bytes == 0) values.size_bytes = options.create_bytes.value_or(0);
  if (values.size_bytes == 0 && values.nand.blocks_per_chip == 0) {
    refuse(EINVAL, "{}: a new drive needs a size; check the path, or give one", device.place);
  }
  complete_geometry(values, device.settings);
  check_geometry(values, device.place);
  return values;
}

// Settings override the stored parameters, for this use of the drive alone, but cannot change its geometry.
template <class Values>
Values load_drive(Device& file, const DeviceDescription& device) {
  auto stored = values_from<Values>(read_stored_settings(file, device));
  Values values = stored;
  apply_settings(device.settings, parameters_of(values));
  values.size_bytes = round_up(values.size_bytes, values.nand.page_bytes);
  if (values.nand.blocks_per_chip == 0) values.nand.blocks_per_chip = stored.nand.blocks_per_chip;
  refuse_changes(parameters_of(stored), parameters_of(values), device.path);
  check_geometry(values, device.path);
  require_whole(file, array_of(values), device.path);
  return values;
}

// The drive in `file`, which may be any device. An empty one is grown into a new drive.
template <class Values>
Drive<Values> open_drive_in(std::unique_ptr<Device> file, const DeviceDescription& device, const OpenOptions& options) {
  const bool is_new = file->geometry().size_bytes == 0 && options.may_create();
  Values values = is_new ? plan_drive<Values>(device, options) : load_drive<Values>(*file, device);
  if (is_new) write_new_drive(*file, encode_drive_header(device.kind->name, parameters_of(values)), array_of(values));
  return {values, std::make_unique<NandFile>(with_sector_journal(std::move(file), array_of(values)), array_of(values))};
}

template <class Values>
Drive<Values> open_drive(const DeviceDescription& device, const OpenOptions& options) {
  if (!options.payload) return {plan_drive<Values>(device, options), nullptr};
  if (device.path.empty()) {
    const auto values = plan_drive<Values>(device, options);
    auto memory = std::make_unique<RamDevice>(NandFile::size_bytes(array_of(values)));
    return {values, std::make_unique<NandFile>(std::move(memory), array_of(values))};
  }
  if (options.purpose == Purpose::format_by_force && options.may_create() && options.create_bytes) {
    auto values = plan_drive<Values>(device, options);
    const ByteVector header = encode_drive_header(device.kind->name, parameters_of(values));
    empty_unless_as_planned(device.path, header, array_of(values));
  }
  const auto empty = options.may_create() ? std::optional<uint64_t>(0) : std::nullopt;
  return open_drive_in<Values>(std::make_unique<ImageDevice>(device.path, options.access, empty), device, options);
}

// The Kind of a device that `kAssemble` builds around a drive.
template <class Values, std::unique_ptr<Device> (*kAssemble)(Drive<Values>, Access, EventClock&)>
constexpr Kind drive_kind(std::string_view name) {
  const auto open = [](const DeviceDescription& device, const OpenOptions& options, EventClock& clock) {
    return kAssemble(open_drive<Values>(device, options), options.access, clock);
  };
  const auto open_in_file = [](std::unique_ptr<Device> file, const DeviceDescription& device,
                               const OpenOptions& options, EventClock& clock) {
    return kAssemble(open_drive_in<Values>(std::move(file), device, options), options.access, clock);
  };
  return {name, Argument::optional_path, true, lend_defaults<Values>, open, open_in_file};
}

}  // namespace hwfs::device::nand
