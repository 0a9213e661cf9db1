#include "device/device.h"

#include "core/base/size.h"

namespace hwfs::device {

Request Request::part(uint64_t skip, uint64_t length) const {
  Request piece = *this;
  piece.offset_bytes += skip;
  piece.length_bytes = length;
  if (!into.empty()) piece.into = into.subspan(skip, length);
  if (!from.empty()) piece.from = from.subspan(skip, length);
  return piece;
}

void Device::grow(uint64_t size_bytes) {
  if (size_bytes <= geometry().size_bytes) return;
  refuse(ENOSPC, "the device holds {}, which is less than {}, and cannot grow; give at most {}",
         format_size(geometry().size_bytes), format_size(size_bytes), format_exact_size(geometry().size_bytes));
}

Completion ImmediateDevice::collect() {
  require(!completions_.empty());
  const Completion oldest = completions_.front();
  completions_.pop_front();
  return oldest;
}

}  // namespace hwfs::device
