// Disks on one power supply, and what a cut may leave of their writes.
#pragma once

#include <random>

#include "tests/support/memory_image.h"

namespace hwfs::test {

using Random = std::mt19937_64;

// A write to one disk or, with no bytes, its flush.
struct Change {
  size_t disk = 0;
  uint64_t offset_bytes = 0;
  std::shared_ptr<const std::string> bytes;
  bool flush_failed = false;  // The writes before it never become durable, whatever flushes follow.
};

// Cheap to copy.
class Disks {
 public:
  explicit Disks(size_t count) : durable_(count) {}

  size_t count() const { return durable_.size(); }
  void grow(size_t disk, uint64_t size_bytes) { durable_[disk].grow(size_bytes); }
  void apply(const Change& change);

  // What reads see while the power stays on.
  MemoryImage contents(size_t disk) const;

  // Each write since its disk's last flush is whole, missing, torn or garbage, whatever became of the others.
  Disks after_power_cut(Random& random) const;

 private:
  std::vector<MemoryImage> durable_;
  std::vector<Change> unflushed_;
};

}  // namespace hwfs::test
