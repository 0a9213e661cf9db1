#pragma once

#include "device/base/bytes.h"

namespace hwfs {

// So many bytes of `storage`, which grows as needed, from the start of a page. A large allocation starts 16 bytes into
// one, and on AMD processors a copy from whole pages to that place takes several times as long.
inline Bytes page_aligned(ByteVector& storage, size_t size_bytes) {
  constexpr size_t kPageBytes = 4 * kKiB;
  storage.resize(std::max(storage.size(), size_bytes + kPageBytes));
  const auto address = reinterpret_cast<uintptr_t>(storage.data());
  return Bytes(storage).subspan(round_up(address, kPageBytes) - address, size_bytes);
}

}  // namespace hwfs
