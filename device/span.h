#pragma once

#include <cstdint>

namespace hwfs::device {

// Some of a disk's bytes.
struct Span {
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;

  uint64_t end_bytes() const { return offset_bytes + length_bytes; }
  bool contains(uint64_t byte) const { return byte >= offset_bytes && byte < end_bytes(); }
};

}  // namespace hwfs::device
