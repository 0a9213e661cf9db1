// Keeps an image's bytes moving through the host's cache. Writes are sent on in steps, which lets the disk work while
// we do and leaves a flush little to do. Bulk data is dropped once it has passed, because the kernel has it in the
// mount's cache as well, and memory that is reused is faster than memory that is not.
//
// All of this is advice: a failure of the writes that it starts shows at the next flush.
#pragma once

#include <deque>

#include "core/base/descriptor.h"
#include "device/device.h"

namespace hwfs::device {

class CacheAdvice {
 public:
  explicit CacheAdvice(const Descriptor& image) : image_(image) {}

  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) const;
  // Follows each request that has succeeded.
  void note(const Request& request);

 private:
  struct Range {
    uint64_t offset_bytes;
    uint64_t length_bytes;
  };

  // Bulk transfers that are still cached, oldest first.
  struct Trail {
    uint64_t kept_bytes;
    std::deque<Range> ranges;
    uint64_t total_bytes = 0;
  };

  void extend(Trail& trail, const Request& request) const;
  void advise(Range range, int advice) const;

  const Descriptor& image_;
  uint64_t unstarted_bytes_ = 0;
  Trail read_{8 * kMiB};
  Trail written_{32 * kMiB};  // Only clean pages can be dropped, so the disk needs time to write these.
};

}  // namespace hwfs::device
