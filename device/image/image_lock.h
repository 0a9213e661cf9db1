// Keeps two programs from using one image: readers share it, and a writer has it, or its partition, alone.
//
// Each user locks a range far past the image's end, which stands for the bytes that it uses. It also takes an flock,
// which is what other programs and older HWFS respect: shared by readers and by users of one partition, and exclusive
// otherwise. NFS and SMB turn an flock into a range lock on the whole file, which collides with our own, and on SMB
// bars all I/O through other descriptors. There the flock is given up, since our ranges exclude anyone else's.
//
// umount(8) returns before the daemon's last commit, so a lock that is taken may be about to come free. A writer
// therefore marks the image while it flushes, and a newcomer waits for as long as it keeps seeing that mark.
#pragma once

#include <string>

#include "device/base/byte_range.h"
#include "device/base/descriptor.h"
#include "device/device.h"

namespace hwfs::device {

// The lock lasts until `image` is closed. Throws EBUSY if the image is mounted, or stays in use.
void lock_image(const Descriptor& image, const std::string& path, Access access, std::optional<ByteRange> part);

// Until the result is closed, a newcomer waits for this image although it is mounted. It is only advice.
Descriptor announce_unmount(const std::string& path);

class FlushMark : NonCopyable {
 public:
  explicit FlushMark(const Descriptor& image);
  ~FlushMark();

 private:
  const Descriptor& image_;
};

}  // namespace hwfs::device
