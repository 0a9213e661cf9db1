#include "device/sequential_detector.h"

#include <algorithm>

namespace hwfs::device {

ByteRange SequentialDetector::note_read(ByteRange read, uint64_t file, uint64_t file_bytes) {
  const uint64_t end_bytes = read.end_bytes();
  const auto stream = std::ranges::find_if(streams_, [&](const Stream& known) {
    return known.file == file && known.next_bytes <= read.offset_bytes &&
           read.offset_bytes <= (settings_.allows_skips ? known.window_end_bytes : known.next_bytes);
  });
  if (stream == streams_.end()) {
    *std::ranges::min_element(streams_, {}, &Stream::last_use) = {file, read.offset_bytes, end_bytes, end_bytes,
                                                                  ++reads_};
    return {};
  }
  const uint64_t from_bytes = std::max(stream->window_end_bytes, end_bytes);
  *stream = {file, stream->start_bytes, end_bytes, from_bytes, ++reads_};

  const uint64_t distance_bytes = end_bytes - stream->start_bytes;
  const uint64_t window_bytes =
      std::min(settings_.window_per_byte_read * distance_bytes, settings_.largest_window_bytes);
  const uint64_t refill_bytes = settings_.refills_at_half ? window_bytes / 2 : window_bytes;
  if (distance_bytes < settings_.shortest_stream_bytes || from_bytes > end_bytes + refill_bytes) return {};
  stream->window_end_bytes = std::min(end_bytes + window_bytes, file_bytes);
  return {from_bytes, std::max(stream->window_end_bytes, from_bytes) - from_bytes};
}

void SequentialDetector::forget_latest() { *std::ranges::max_element(streams_, {}, &Stream::last_use) = {}; }

}  // namespace hwfs::device
