#pragma once

#include <array>
#include <cstdint>

namespace hwfs::device::nbd {

struct Range {
  uint64_t begin_bytes = 0;
  uint64_t end_bytes = 0;
};

// Picks out readers that go through a device in order, and says what they will want next.
class StreamFinder {
 public:
  // Returns what is now worth reading ahead, which is often nothing.
  Range note_read(Range read);

 private:
  struct Stream {
    uint64_t start_bytes = 0;
    uint64_t next_bytes = 0;
    uint64_t announced_bytes = 0;
    uint64_t last_use = 0;
  };

  std::array<Stream, 8> streams_{};
  uint64_t reads_ = 0;
};

}  // namespace hwfs::device::nbd
