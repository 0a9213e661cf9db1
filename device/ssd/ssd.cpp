#include "device/ssd/ssd.h"

#include <unistd.h>

#include "core/base/size.h"
#include "device/image/image_device.h"
#include "device/nand/drive_header.h"
#include "device/probe.h"
#include "device/ram_device.h"
#include "device/sata/host.h"
#include "device/ssd/controller.h"

namespace hwfs::device {
namespace ssd {
namespace {

SsdParameters plan_drive(const DeviceDescription& device, const OpenOptions& options) {
  auto ssd = values_from<SsdParameters>(device.settings);
  if (ssd.size_bytes == 0) ssd.size_bytes = options.create_bytes.value_or(0);
  if (ssd.size_bytes == 0 && ssd.nand.blocks_per_chip == 0) {
    refuse(EINVAL, "{}: a new drive needs a size, as in 'mkhwfs ssd:drive.ssd 8G'", device.place);
  }
  complete_geometry(ssd, device.settings);
  check_geometry(ssd, device.place);
  return ssd;
}

SsdParameters create_drive(Device& file, const DeviceDescription& device, const OpenOptions& options) {
  SsdParameters ssd = plan_drive(device, options);
  file.grow(nand::NandFile::size_bytes(ssd.nand));
  RequestQueue queue(file);
  queue.run(Request::write(0, nand::encode_drive_header(device.kind->name, parameters_of(ssd))));
  queue.run(Request::flush());
  return ssd;
}

// Settings outrank what is stored, for this use of the drive alone, but cannot change its geometry.
SsdParameters load_drive(Device& file, const DeviceDescription& device) {
  const uint64_t file_bytes = file.geometry().size_bytes;
  const nand::DriveHeader header = nand::decode_drive_header(read_start(file, nand::kDriveHeaderBytes), device.path);
  if (header.controller != device.kind->name) {
    refuse(EINVAL, "{0} is not an SSD; name it {1}:{0}", device.path, header.controller);
  }
  auto stored = values_from<SsdParameters>(header.settings);
  SsdParameters ssd = stored;
  apply_settings(device.settings, parameters_of(ssd));
  ssd.size_bytes = round_up(ssd.size_bytes, ssd.nand.page_bytes);
  if (ssd.nand.blocks_per_chip == 0) ssd.nand.blocks_per_chip = stored.nand.blocks_per_chip;

  const Parameters was = geometry_parameters_of(stored);
  const Parameters asked = geometry_parameters_of(ssd);
  for (size_t i = 0; i < was.size(); ++i) {
    if (format_value(was[i]) == format_value(asked[i])) continue;
    refuse(EINVAL,
           "{} was made with {}={}, which cannot become {}; leave it out, or make a new drive with 'mkhwfs -F DEVICE "
           "SIZE'",
           device.path, was[i].key, format_value(was[i]), format_value(asked[i]));
  }
  check_geometry(ssd, device.path);
  if (const uint64_t needed_bytes = nand::NandFile::size_bytes(ssd.nand); file_bytes < needed_bytes) {
    fail_damaged("the drive file {} has been cut short by {}; copy it again, whole", device.path,
                 format_size(needed_bytes - file_bytes));
  }
  return ssd;
}

std::unique_ptr<Device> assemble(const SsdParameters& ssd, std::unique_ptr<Device> file, Access access,
                                 EventClock& clock) {
  const bool payload = file != nullptr;
  auto nand_file = payload ? std::make_unique<nand::NandFile>(std::move(file), ssd.nand) : nullptr;
  auto controller = std::make_unique<Controller>(clock, ssd, std::move(nand_file), access);
  if (ssd.interface == "direct") return controller;
  return sata::attach(clock, ssd.sata, std::move(controller), payload);
}

// A drive that is just what was asked for stays, with its wear. Anything else makes way for a new one.
void empty_unless_as_planned(const DeviceDescription& device, const OpenOptions& options) {
  SsdParameters ssd = plan_drive(device, options);
  ImageDevice file(device.path, Access::read_write, 0);
  const bool is_whole = file.geometry().size_bytes == nand::NandFile::size_bytes(ssd.nand);
  if (is_whole &&
      read_start(file, nand::kDriveHeaderBytes) == nand::encode_drive_header(device.kind->name, parameters_of(ssd)))
    return;
  if (truncate(device.path.c_str(), 0) != 0)
    refuse(errno, "cannot make a drive in {}: {}", device.path, errno_text(errno));
}

std::unique_ptr<Device> open_ssd(const DeviceDescription& device, const OpenOptions& options, EventClock& clock) {
  if (options.payload && !device.path.empty()) {
    if (options.purpose == Purpose::format_by_force && options.may_create() && options.create_bytes) {
      empty_unless_as_planned(device, options);
    }
    const auto empty = options.may_create() ? std::optional<uint64_t>(0) : std::nullopt;
    return open_in_file(std::make_unique<ImageDevice>(device.path, options.access, empty), device, options, clock);
  }
  const SsdParameters ssd = plan_drive(device, options);
  auto memory = options.payload ? std::make_unique<RamDevice>(nand::NandFile::size_bytes(ssd.nand)) : nullptr;
  return assemble(ssd, std::move(memory), options.access, clock);
}

}  // namespace

std::unique_ptr<Device> open_in_file(std::unique_ptr<Device> file, const DeviceDescription& device,
                                     const OpenOptions& options, EventClock& clock) {
  const bool is_new = file->geometry().size_bytes == 0 && options.may_create();
  const SsdParameters ssd = is_new ? create_drive(*file, device, options) : load_drive(*file, device);
  return assemble(ssd, std::move(file), options.access, clock);
}

}  // namespace ssd

const Kind& ssd_kind() {
  static constexpr Kind kKind{"ssd", Argument::optional_path, true, lend_defaults<ssd::SsdParameters>, ssd::open_ssd};
  return kKind;
}

}  // namespace hwfs::device
