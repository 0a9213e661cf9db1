#pragma once

#include <algorithm>
#include <cstdint>

namespace hwfs {

// Consecutive bytes of a device or a file.
struct ByteRange {
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;

  uint64_t end_bytes() const { return offset_bytes + length_bytes; }
  bool contains(uint64_t byte) const { return byte >= offset_bytes && byte < end_bytes(); }
  bool overlaps(const ByteRange& other) const {
    return std::max(offset_bytes, other.offset_bytes) < std::min(end_bytes(), other.end_bytes());
  }
};

}  // namespace hwfs
