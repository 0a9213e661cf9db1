#include "device/nbd/stream_finder.h"

#include "core/base/bytes.h"

namespace hwfs::device::nbd {
namespace {

constexpr uint64_t kShortestStreamBytes = 512 * kKiB;
constexpr uint64_t kLongestLeadBytes = 2 * kMiB;

}  // namespace

Range StreamFinder::note_read(Range read) {
  auto* stream = std::ranges::find_if(streams_, [&](const Stream& known) {
    return known.next_bytes <= read.begin_bytes && read.begin_bytes <= known.announced_bytes;
  });
  if (stream == streams_.end()) {
    stream = std::ranges::min_element(streams_, {}, &Stream::last_use);
    *stream = {read.begin_bytes, read.end_bytes, read.end_bytes, ++reads_};
    return {};
  }
  // The lead grows with the distance read, so a reader that stops soon has cost little.
  const uint64_t distance_bytes = read.end_bytes - stream->start_bytes;
  const uint64_t lead_bytes = distance_bytes < kShortestStreamBytes ? 0 : std::min(distance_bytes, kLongestLeadBytes);
  const Range ahead{std::max(stream->announced_bytes, read.end_bytes),
                    std::max(stream->announced_bytes, read.end_bytes + lead_bytes)};
  *stream = {stream->start_bytes, read.end_bytes, ahead.end_bytes, ++reads_};
  return ahead;
}

}  // namespace hwfs::device::nbd
