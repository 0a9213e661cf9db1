#include "core/check/overlay.h"

namespace hwfs::check {
namespace {

constexpr uint64_t kOverlayPageBytes = kKiB;

}  // namespace

device::Geometry Overlay::geometry() const {
  return {.size_bytes = device_.geometry().size_bytes, .queue_depth = kQueueDepth};
}

int Overlay::perform(const device::Request& request) {
  if (request.operation == device::Operation::read) return read(request);
  if (request.operation != device::Operation::write) return 0;
  const uint64_t end_bytes = request.end_bytes();
  for (uint64_t at = request.offset_bytes; at < end_bytes;) {
    const uint64_t start = round_down(at, kOverlayPageBytes);
    ByteVector page(std::min(kOverlayPageBytes, geometry().size_bytes - start));
    const ConstBytes part =
        request.from.subspan(at - request.offset_bytes, std::min(start + page.size(), end_bytes) - at);
    if (const int code = part.size() < page.size() ? read(device::Request::read(start, page)) : 0; code != 0)
      return code;
    copy_bytes(part, Bytes(page).subspan(at - start));
    pages_[start] = std::move(page);
    at += part.size();
  }
  return 0;
}

int Overlay::read(const device::Request& request) {
  const int code = queue_.outcome(queue_.start(request));
  const uint64_t end_bytes = request.offset_bytes + request.into.size();
  uint64_t covered_bytes = 0;
  for (auto page = pages_.lower_bound(round_down(request.offset_bytes, kOverlayPageBytes));
       page != pages_.end() && page->first < end_bytes; ++page) {
    const uint64_t first = std::max(page->first, request.offset_bytes);
    const uint64_t length_bytes = std::min(page->first + kOverlayPageBytes, end_bytes) - first;
    copy_bytes(ConstBytes(page->second).subspan(first - page->first, length_bytes),
               request.into.subspan(first - request.offset_bytes));
    covered_bytes += length_bytes;
  }
  return covered_bytes == request.length_bytes ? 0 : code;
}

}  // namespace hwfs::check
