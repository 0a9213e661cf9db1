#include "device/ssd/ssd.h"

#include "device/nand/drive_file.h"
#include "device/sata/host.h"
#include "device/ssd/controller.h"

namespace hwfs::device {
namespace ssd {
namespace {

std::unique_ptr<Device> assemble(nand::Drive<SsdParameters> drive, Access access, EventClock& clock) {
  const SsdParameters& ssd = drive.values;
  const bool payload = drive.file != nullptr;
  auto controller = std::make_unique<Controller>(clock, ssd, std::move(drive.file), access);
  if (ssd.interface == "direct") return controller;
  return sata::attach(clock, ssd.sata, std::move(controller), payload);
}

std::unique_ptr<Device> open_ssd(const DeviceDescription& device, const OpenOptions& options, EventClock& clock) {
  return assemble(nand::open_drive<SsdParameters>(device, options), options.access, clock);
}

}  // namespace

std::unique_ptr<Device> open_in_file(std::unique_ptr<Device> file, const DeviceDescription& device,
                                     const OpenOptions& options, EventClock& clock) {
  return assemble(nand::open_drive_in<SsdParameters>(std::move(file), device, options), options.access, clock);
}

}  // namespace ssd

const Kind& ssd_kind() {
  static constexpr Kind kKind{"ssd", Argument::optional_path, true, lend_defaults<ssd::SsdParameters>, ssd::open_ssd};
  return kKind;
}

}  // namespace hwfs::device
