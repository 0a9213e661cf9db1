#include "tests/support/random_bytes.h"

#include <cstring>

namespace hwfs::test {

std::string random_bytes(size_t size, uint64_t seed) {
  std::string bytes(size + sizeof seed, '\0');
  char* out = bytes.data();
  uint64_t state = seed * 0x9E3779B97F4A7C15 | 1;
  for (size_t at = 0; at < size; at += sizeof state) {
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    std::memcpy(out + at, &state, sizeof state);
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace hwfs::test
