// Reads that go on while the caller does other things, by io_uring.
//
// Telling a disk of new requests can cost more than all else, above all in a virtual machine. So while it has enough to
// do, new reads are held back for a moment, and go together.
#pragma once

#include <memory>
#include <optional>

#include "device/base/descriptor.h"
#include "device/base/non_copyable.h"
#include "device/base/steady_clock.h"

struct io_uring;

namespace hwfs::device {

class ReadRing : NonCopyable {
 public:
  static constexpr uint32_t kMostReads = 128;

  struct Result {
    uint32_t key;
    int moved_bytes;  // Or the negative of an errno value.
  };

  ReadRing();
  // Waits for the reads that are left.
  ~ReadRing();

  // Returns false where io_uring is too old or forbidden, as it often is in containers.
  [[nodiscard]] bool start(const Descriptor& file, uint64_t offset_bytes, Bytes into, uint32_t key);
  // Gives a read that has ended, without waiting.
  std::optional<Result> reap();
  // For a caller that is about to sleep, so nothing stays held back.
  void add_descriptor(std::vector<int>& descriptors) const;
  void submit_held() const;
  bool is_busy() const { return reads_ > 0; }

 private:
  std::unique_ptr<io_uring> ring_;  // Made on first use.
  bool is_forbidden_ = false;
  uint32_t reads_ = 0;
  SteadyClock::time_point held_until_;
};

}  // namespace hwfs::device
