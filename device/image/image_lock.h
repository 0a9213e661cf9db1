// Keeps two programs from using one image: readers share an flock, and a writer has it alone. Those who use one
// partition share the flock too, and lock their range of bytes instead.
//
// umount(8) returns before the daemon's last commit, so a lock that is taken may be about to come free. A writer
// therefore marks the image while it flushes, and a newcomer waits for as long as it keeps seeing that mark.
#pragma once

#include <string>

#include "core/base/descriptor.h"
#include "device/device.h"
#include "device/span.h"

namespace hwfs::device {

// The lock lasts until `image` is closed. Throws EBUSY if the image is mounted, or stays in use.
void lock_image(const Descriptor& image, const std::string& path, Access access, std::optional<Span> part);

class FlushMark {
 public:
  explicit FlushMark(const Descriptor& image);
  FlushMark(const FlushMark&) = delete;
  FlushMark& operator=(const FlushMark&) = delete;
  ~FlushMark();

 private:
  const Descriptor& image_;
};

}  // namespace hwfs::device
