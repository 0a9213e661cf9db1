// Keeps an image's bytes moving through the host's page cache. Writeback is started in steps, which lets the disk work
// while we do and leaves a flush little to do. Bulk data is dropped once it has passed, because the kernel has it in
// the mount's cache as well, and memory that is reused is faster than memory that is not.
//
// All of this is advice: a failure of the writes that it starts shows at the next flush.
#pragma once

#include <deque>

#include "device/base/byte_range.h"
#include "device/image/workers.h"

namespace hwfs::device {

class CacheAdvice {
 public:
  CacheAdvice(const Descriptor& image, Workers& workers) : image_(image), workers_(workers) {}

  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) const;
  void drop(ByteRange range) const;
  // Follows each request.
  void note(const Request& request);

 private:
  // Bulk transfers that are still cached, oldest first.
  struct Trail {
    uint64_t kept_bytes;
    std::deque<ByteRange> ranges;
    uint64_t total_bytes = 0;
  };

  void extend(Trail& trail, const Request& request) const;
  void advise(ByteRange range, int advice) const;

  const Descriptor& image_;
  Workers& workers_;
  std::atomic<bool> is_starting_writeback_ = false;
  uint64_t unstarted_bytes_ = 0;
  Trail read_{8 * kMiB};
  Trail written_{32 * kMiB};  // Only clean pages can be dropped, so the disk needs time to write these.
};

}  // namespace hwfs::device
