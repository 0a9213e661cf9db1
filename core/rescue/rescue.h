// Reads what can be read of a damaged volume, and says which bytes are doubtful. It never writes to the device.
//
// It opens the volume twice. One reader verifies everything, and the other takes metadata as it lies. Whatever only the
// second can give is doubtful.
#pragma once

#include "core/check/overlay.h"
#include "core/posix/stack.h"

namespace hwfs::rescue {

enum class Doubt { bad_checksum, bad_pointers, unverified, unreadable, cut_off, unmapped, lost };

struct DoubtfulRange : ByteRange {
  Doubt doubt;
};
// In order. Those that touch, with the same doubt, are joined.
using DoubtfulRanges = std::vector<DoubtfulRange>;

// "bytes 0 to 4095 are doubtful: they fail their checksum"
std::string describe(const DoubtfulRange& range);

class Rescue {
 public:
  using Log = std::function<void(std::string_view)>;

  // If the volume cannot be opened, it is repaired in memory, and `log` hears what that gave up.
  Rescue(device::Device& device, const Log& log);

  // A read-only volume that takes metadata as it lies. It must not outlive this.
  std::unique_ptr<posix::Stack> open(volume::Options options);
  // The reader that verifies everything.
  posix::Trees& verified() { return strict_->trees; }
  bool has_lost_files() const { return has_lost_files_; }

  // As FileSystem::read, but what cannot be read at all is zeros. Adds to `doubts`.
  uint64_t read(posix::FileId file, uint64_t offset_bytes, Bytes into, DoubtfulRanges& doubts);
  // The first byte from there on that is not known to be in a hole, or else the file's length.
  uint64_t skip_holes(posix::FileId file, uint64_t offset_bytes);

 private:
  void open_readers();
  void repair_in_memory(const Error& cause, const Log& log);
  std::optional<Doubt> read_part(posix::FileId file, uint64_t offset_bytes, Bytes& into);
  std::optional<Doubt> read_as_it_lies(uint64_t device_offset_bytes, Bytes into);

  check::Overlay repaired_;
  std::deque<check::Overlay> views_;  // A device has one request queue, so each reader has a view of its own.
  std::unique_ptr<posix::Stack> strict_;
  std::unique_ptr<posix::Stack> lenient_;
  volume::ExtentSet unverified_;
  bool has_lost_files_ = false;
};

}  // namespace hwfs::rescue
