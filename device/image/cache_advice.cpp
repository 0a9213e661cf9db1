#include "device/image/cache_advice.h"

#include <fcntl.h>

namespace hwfs::device {
namespace {

constexpr uint64_t kStepBytes = 4 * kMiB;
constexpr uint64_t kShortestBulkBytes = 64 * kKiB;

}  // namespace

void CacheAdvice::prefetch(uint64_t offset_bytes, uint64_t length_bytes) const {
  // The kernel cuts each piece of advice down to the disk's largest request, which is seldom less than this.
  constexpr uint64_t kPieceBytes = 512 * kKiB;
  for (uint64_t done = 0; done < length_bytes; done += kPieceBytes) {
    advise({offset_bytes + done, std::min(kPieceBytes, length_bytes - done)}, POSIX_FADV_WILLNEED);
  }
}

void CacheAdvice::drop(ByteRange range) const { advise(range, POSIX_FADV_DONTNEED); }

void CacheAdvice::note(const Request& request) {
  if (request.operation == Operation::flush) unstarted_bytes_ = 0;
  if (request.operation == Operation::read) extend(read_, request);
  if (request.operation != Operation::write) return;
  if (request.block_class == BlockClass::data) extend(written_, request);
  unstarted_bytes_ += request.length_bytes;
  if (unstarted_bytes_ < kStepBytes || is_starting_writeback_.exchange(true)) return;
  unstarted_bytes_ = 0;
  workers_.run([this] {
    sync_file_range(image_.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
    is_starting_writeback_ = false;
  });
}

void CacheAdvice::extend(Trail& trail, const Request& request) const {
  std::deque<ByteRange>& ranges = trail.ranges;
  if (request.length_bytes < kShortestBulkBytes) return;
  const bool continues =
      !ranges.empty() && ranges.back().length_bytes < kStepBytes && ranges.back().end_bytes() == request.offset_bytes;
  if (!continues) ranges.push_back({request.offset_bytes, 0});
  ranges.back().length_bytes += request.length_bytes;
  for (trail.total_bytes += request.length_bytes; trail.total_bytes > trail.kept_bytes; ranges.pop_front()) {
    drop(ranges.front());
    trail.total_bytes -= ranges.front().length_bytes;
  }
}

void CacheAdvice::advise(ByteRange range, int advice) const {
  posix_fadvise(image_.get(), static_cast<off_t>(range.offset_bytes), static_cast<off_t>(range.length_bytes), advice);
}

}  // namespace hwfs::device
