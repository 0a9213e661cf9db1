// libblkid, for any kind of device.
#pragma once

#include <blkid/blkid.h>

#include <array>
#include <memory>
#include <string>

#include "device/base/byte_range.h"
#include "device/base/descriptor.h"
#include "device/device.h"

namespace hwfs::device {

// The logical sector sizes that a partition table may count in.
constexpr std::array<uint32_t, 4> kTableSectorSizes = {512, 4096, 2048, 1024};

// libblkid reads descriptors only, so it is shown a sparse file with the parts of the device that matter.
class SparseCopy {
 public:
  explicit SparseCopy(Device& device);

  void add(ByteRange part);
  void add_both_ends();
  const Descriptor& file() const { return file_; }

 private:
  Device& device_;
  Descriptor file_;
};

class BlkidProbe {
 public:
  // An empty `part` is all of the disk.
  explicit BlkidProbe(const Descriptor& disk, ByteRange part = {});

  blkid_probe get() const { return probe_.get(); }
  std::string value(const char* key) const;  // Empty if it has none.

  // Null if there is no table with such sectors. `orphan_gpt` accepts a GPT that has lost its protective MBR.
  blkid_partlist partitions(uint32_t sector_bytes, bool orphan_gpt);

 private:
  std::unique_ptr<blkid_struct_probe, void (*)(blkid_probe)> probe_;
};

}  // namespace hwfs::device
