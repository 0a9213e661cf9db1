// The start of a drive file: which controller the NAND belongs to, and its parameters. Only its version changes.
#pragma once

#include "device/device.h"
#include "device/system/parameter.h"

namespace hwfs::device::nand {

constexpr size_t kDriveHeaderBytes = 8 * kKiB;
constexpr uint32_t kDriveVersion = 2;

struct DriveHeader {
  std::string controller;  // A kind of device, such as "ssd".
  Settings settings;
};

ByteVector encode_drive_header(std::string_view controller, const Parameters& parameters);

bool has_drive_magic(ConstBytes start);
bool is_whole_drive_header(ConstBytes start);

// What a header that has the magic says, whether or not it is whole.
std::string controller_in(ConstBytes start);
uint32_t drive_version_in(ConstBytes start);

ByteVector with_drive_version(ByteVector header, uint32_t version);

// `start` is as much of the header as the file has. `name` is for messages.
DriveHeader decode_drive_header(ConstBytes start, const std::string& name);

}  // namespace hwfs::device::nand
