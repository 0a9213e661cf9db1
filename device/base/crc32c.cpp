#include "device/base/crc32c.h"

#include <isa-l/crc.h>

#include <climits>

namespace hwfs {

uint32_t crc32c(ConstBytes bytes, uint32_t so_far) {
  require(bytes.size() <= INT_MAX);
  // ISA-L reads the buffer only, and leaves both inversions to its caller.
  auto* data = reinterpret_cast<unsigned char*>(const_cast<std::byte*>(bytes.data()));
  return ~crc32_iscsi(data, static_cast<int>(bytes.size()), ~so_far);
}

void seal(Bytes bytes, uint32_t magic) {
  store(bytes, 0, magic);
  store(bytes, 4, crc32c(bytes.subspan(8)));
}

bool is_sealed(ConstBytes bytes, uint32_t magic) {
  return load<uint32_t>(bytes) == magic && load<uint32_t>(bytes, 4) == crc32c(bytes.subspan(8));
}

}  // namespace hwfs
