// Reading a disk's partition table, whatever its sector size.
#pragma once

#include <string>
#include <vector>

#include "device/base/byte_range.h"
#include "device/device.h"

namespace hwfs::device {

struct PartitionTable {
  uint32_t sector_bytes = 0;
  std::vector<ByteRange> partitions;  // Logical ones too, but not the extended one that holds them.
  std::vector<ByteRange> nested;      // Those of a BSD disklabel or the like, inside a partition.
  std::vector<ByteRange> reserved;    // The table itself, its backup, and any extended partition.
  bool is_damaged = false;            // There is a GPT, but neither copy can be read; so it lists nothing.
  // For an MBR that fits with several sector sizes: with this size, it reaches the disk's last MiB.
  bool fills_disk = false;
  int evidence = 0;  // How much on the disk agrees with this sector size.
};

// None if the disk has no table. An MBR does not state its sector size, so it gives one table for each size that the
// disk allows, the likeliest first. `path` is the disk's image or block device, if it is one.
std::vector<PartitionTable> read_partition_tables(Device& disk, const std::string& path);

}  // namespace hwfs::device
