#pragma once

#include <utility>

#include "device/base/bytes.h"

namespace hwfs {

// Owns a file descriptor; holds -1 when it has none.
class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

  // These move every byte, or return an errno value; reading past the end gives ENODATA.
  [[nodiscard]] int read_at(uint64_t offset_bytes, Bytes into) const;
  [[nodiscard]] int write_at(uint64_t offset_bytes, ConstBytes from) const;

 private:
  int number_ = -1;
};

}  // namespace hwfs
