// What a device offers if it is a mirror, or has mirrors under it. The checksums are the volume's, so it is the volume
// that compares the copies, and repairs or rebuilds them.
#pragma once

#include "device/base/byte_range.h"
#include "device/device.h"

namespace hwfs::device {

namespace raid {
class MirrorSet;
}

class Mirroring {
 public:
  virtual std::vector<raid::MirrorSet*> mirrors_under(ByteRange range) = 0;
  // Has a stripe write its labels again, so that the members that are being rebuilt get them.
  virtual void rewrite_labels() {}

 protected:
  ~Mirroring() = default;
};

std::vector<raid::MirrorSet*> mirrors_of(Device& device);

// The copies that can be read of these bytes. Where there is no mirror, that is `kAnyCopy` alone.
std::vector<CopyNumber> copies_of(Device& device, ByteRange range = {0, UINT64_MAX});

}  // namespace hwfs::device
