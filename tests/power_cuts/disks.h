// Disks on one power supply, and what a cut may leave of their writes.
#pragma once

#include <random>

#include "tests/support/memory_image.h"

namespace hwfs::test {

using Random = std::mt19937_64;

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
  explicit Disks(size_t count) : durable_(count), sizes_bytes_(count) {}

  size_t count() const { return durable_.size(); }
  void apply(const Change& change);

  // What reads see while the power stays on.
  MemoryImage contents(size_t disk) const;

  // Each write since its disk's last flush is whole, missing, torn or garbage, whatever became of the others. A disk
  // that has grown since then may be short again.
  Disks after_power_cut(Random& random) const;

 private:
  std::vector<MemoryImage> durable_;
  std::vector<uint64_t> sizes_bytes_;  // While the power stays on.
  std::vector<Change> unflushed_;
};

}  // namespace hwfs::test
