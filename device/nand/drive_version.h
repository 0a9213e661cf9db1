// The versions of a drive file. Version 2 is version 1 followed by a sector journal, so an upgrade moves nothing.
#pragma once

#include <memory>

#include "device/device.h"
#include "device/nand/nand_parameters.h"

namespace hwfs::device::nand {

uint64_t drive_file_bytes(const NandParameters& array, uint32_t version);

// The bytes of the header, or of its copy if a power cut garbled it during an upgrade.
ByteVector read_drive_header(Device& file);

// The file, behind its sector journal. One of version 1 is upgraded at its first write, unless it cannot grow.
std::unique_ptr<Device> with_sector_journal(std::unique_ptr<Device> file, const NandParameters& array);

}  // namespace hwfs::device::nand
