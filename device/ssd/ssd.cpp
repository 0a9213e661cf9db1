// Puts a drive together: its file, the NAND, the controller and the interface.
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

}  // namespace
}  // namespace ssd

const Kind& ssd_kind() {
  static constexpr Kind kKind = nand::drive_kind<ssd::SsdParameters, ssd::assemble>("ssd");
  return kKind;
}

}  // namespace hwfs::device
