// Drive and board files without a sector journal.
#pragma once

#include "device/device_wrapper.h"
#include "device/flash/flash_parameters.h"
#include "device/nand/drive_file.h"
#include "device/ssd/ssd_parameters.h"

namespace hwfs::test {

// Makes a blank one in the empty `file`.
inline void write_version_1_drive(device::Device& file, const device::DeviceDescription& drive, uint64_t size_bytes) {
  namespace nand = device::nand;
  const auto write = [&](auto values) {
    file.grow(nand::drive_file_bytes(array_of(values), 1));
    const ByteVector header = nand::encode_drive_header(drive.kind->name, parameters_of(values));
    device::RequestQueue(file).run(device::Request::write(0, nand::with_drive_version(header, 1)));
    device::RequestQueue(file).run(device::Request::flush());
  };
  if (drive.kind == &device::ssd_kind())
    return write(nand::plan_drive<device::ssd::SsdParameters>(drive, {.create_bytes = size_bytes}));
  write(nand::plan_drive<device::flash::FlashParameters>(drive, {.create_bytes = size_bytes}));
}

// Like a block device, it cannot grow; so a drive in it stays at version 1.
class FixedSize final : public device::DeviceWrapper {
 public:
  using DeviceWrapper::DeviceWrapper;
  void grow(uint64_t size_bytes) override { Device::grow(size_bytes); }  // NOLINT(bugprone-parent-virtual-call)
};

}  // namespace hwfs::test
