#pragma once

#include <array>
#include <memory>

#include "device/base/bytes.h"

namespace hwfs::test {

// The bytes of a disk. It starts as zeros, and a copy shares its pages until either is written.
class MemoryImage {
 public:
  uint64_t size_bytes() const { return size_bytes_; }
  void grow(uint64_t size_bytes);

  void read(uint64_t offset_bytes, Bytes into) const;
  void write(uint64_t offset_bytes, ConstBytes from);

 private:
  static constexpr size_t kPageBytes = 4 * kKiB;
  using Page = std::array<std::byte, kPageBytes>;

  uint64_t size_bytes_ = 0;
  std::vector<std::shared_ptr<Page>> pages_;  // As far as the last that was written.
};

}  // namespace hwfs::test
