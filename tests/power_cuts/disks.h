// Disks on one power supply, and what a cut may leave of their writes.
#pragma once

#include <bitset>
#include <random>

#include "tests/support/memory_image.h"

namespace hwfs::test {

using Random = std::mt19937_64;
using DiskSet = std::bitset<8>;

// A write to one disk or, with no bytes, its growth or its flush.
struct Change {
  size_t disk = 0;
  uint64_t offset_bytes = 0;
  std::shared_ptr<const std::string> bytes;
  bool flush_failed = false;  // The writes before it never become durable, whatever flushes follow.
  size_t later_writes = 0;    // So many of the disk's latest writes ended while this flush ran, and it misses them.
  uint64_t grown_bytes = 0;
};

// Cheap to copy.
class Disks {
 public:
  // Garbage fills every sector of this size that its write touches.
  explicit Disks(size_t count, uint64_t sector_bytes = 512)
      : sector_bytes_(sector_bytes), durable_(count), sizes_bytes_(count) {}

  size_t count() const { return durable_.size(); }
  void apply(const Change& change);

  // What reads see while the power stays on.
  MemoryImage contents(size_t disk) const;

  // Each write since its disk's last flush is whole, missing, torn or garbage, whatever became of the others. A disk
  // that has grown since then may be short again.
  Disks after_power_cut(Random& random) const;

  // Puts an empty disk in its place.
  void swap_for_spare(size_t disk);

  // For mirrors. A spare need not have a label.
  DiskSet unplugged;
  DiskSet spares;

 private:
  uint64_t sector_bytes_;
  std::vector<MemoryImage> durable_;
  std::vector<uint64_t> sizes_bytes_;  // While the power stays on.
  std::vector<Change> unflushed_;
};

}  // namespace hwfs::test
