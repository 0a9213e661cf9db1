#pragma once

#include <cstdint>

namespace hwfs::device {

// Some of a disk's bytes.
struct Span {
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;
};

}  // namespace hwfs::device
