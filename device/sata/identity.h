// The sector that a drive returns for IDENTIFY DEVICE.
#pragma once

#include <string>

#include "device/sata/fis.h"

namespace hwfs::device::sata {

struct Identity {
  std::string model;
  uint64_t sectors = 0;
  uint32_t queue_depth = 1;  // 1 means that it has no NCQ.
  uint32_t generation = 1;
  bool trim = false;
  bool write_cache = true;
};

void encode_identity(const Identity& identity, Bytes sector);

// Nothing if the sector's checksum is wrong.
std::optional<Identity> decode_identity(ConstBytes sector);

}  // namespace hwfs::device::sata
