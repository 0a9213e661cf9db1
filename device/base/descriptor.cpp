#include "device/base/descriptor.h"

#include <unistd.h>

namespace hwfs {
namespace {

template <class Span, class Call>
int transfer_all(int descriptor, uint64_t offset_bytes, Span bytes, Call call) {
  while (!bytes.empty()) {
    const ssize_t moved = call(descriptor, bytes.data(), bytes.size(), static_cast<off_t>(offset_bytes));
    if (moved < 0 && errno == EINTR) continue;
    if (moved <= 0) return moved < 0 ? errno : ENODATA;
    bytes = bytes.subspan(moved);
    offset_bytes += moved;
  }
  return 0;
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

int Descriptor::read_at(uint64_t offset_bytes, Bytes into) const {
  return transfer_all(number_, offset_bytes, into, pread);
}

int Descriptor::write_at(uint64_t offset_bytes, ConstBytes from) const {
  return transfer_all(number_, offset_bytes, from, pwrite);
}

}  // namespace hwfs
