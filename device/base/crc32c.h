#pragma once

#include "device/base/bytes.h"

namespace hwfs {

// Standard CRC-32C. Pass an earlier result as `so_far` to continue it.
uint32_t crc32c(ConstBytes bytes, uint32_t so_far = 0);

// A sealed structure starts with a magic word, and then the CRC-32C of all that follows those 8 bytes.
void seal(Bytes bytes, uint32_t magic);
bool is_sealed(ConstBytes bytes, uint32_t magic);

// The word whose stored bytes spell four letters.
consteval uint32_t magic_word(std::string_view letters) {
  uint32_t word = 0;
  for (size_t i = 0; i < 4; ++i) word |= static_cast<uint32_t>(letters[i]) << (8 * i);
  return word;
}

}  // namespace hwfs
