// The longest gap between the records of each section of a directory, in a tree of maxima.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/format/directory.h"

namespace hwfs::posix {

struct Gap {
  uint64_t position;
  size_t size_bytes;
};

Gap longest_gap(uint64_t section, std::span<const format::DirectoryRecord> records);

class GapTree {
 public:
  // A section that was never set has no gap.
  void set(uint64_t section, size_t gap_bytes);
  size_t gap_bytes(uint64_t section) const { return section < leaves() ? nodes_[leaves() + section] * kUnitBytes : 0; }
  std::optional<uint64_t> first_section_with(size_t gap_bytes) const;
  size_t size_bytes() const { return nodes_.size(); }

 private:
  static constexpr size_t kUnitBytes = 8;

  size_t leaves() const { return nodes_.size() / 2; }

  std::vector<uint8_t> nodes_;  // The root is node 1, and node n has the children 2n and 2n + 1.
};

}  // namespace hwfs::posix
