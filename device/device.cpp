#include "device/device.h"

#include <poll.h>

#include "device/base/size.h"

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

std::optional<Completion> take_oldest(std::deque<Completion>& completions) {
  if (completions.empty()) return std::nullopt;
  const Completion oldest = completions.front();
  completions.pop_front();
  return oldest;
}

Completion await_completion(Device& device) {
  while (true) {
    if (const std::optional<Completion> completion = device.try_collect()) return *completion;
    std::vector<int> descriptors;
    device.add_descriptors(descriptors);
    require(!descriptors.empty());
    std::vector<pollfd> waits(descriptors.size());
    std::ranges::transform(descriptors, waits.begin(), [](int descriptor) { return pollfd{descriptor, POLLIN}; });
    poll(waits.data(), waits.size(), -1);
  }
}

Completion ImmediateDevice::collect() { return take_oldest(completions_).value(); }

}  // namespace hwfs::device
