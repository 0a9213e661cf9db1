// What each file in targets/ defines. A target may throw hwfs::Error, which is how bad input is refused; any other
// exception, a failed `require` or a sanitizer's report is a fault.
#pragma once

#include "device/base/bytes.h"

namespace hwfs::fuzz {

// Valid inputs to start from, made by the code that writes the real thing.
std::vector<std::string> seeds();

void run(ConstBytes input);

// The input's first bytes as a `T`, with zeros for any that are missing. They are taken off the input.
template <Storable T>
T take(ConstBytes& input) {
  std::array<std::byte, sizeof(T)> bytes{};
  const size_t size = std::min(sizeof(T), input.size());
  copy_bytes(input.first(size), bytes);
  input = input.subspan(size);
  return load<T>(bytes);
}

}  // namespace hwfs::fuzz
