// Picks out readers that go through a file or a device in order, and says what to read ahead for them.
#pragma once

#include <vector>

#include "device/base/byte_range.h"

namespace hwfs::device {

class SequentialDetector {
 public:
  struct Settings {
    size_t streams;                  // How many readers it follows at once.
    uint64_t shortest_stream_bytes;  // Nothing is read ahead before a reader has come this far.
    // The window grows with the distance read, so a reader that stops soon has cost little.
    uint64_t window_per_byte_read;
    uint64_t largest_window_bytes;
    bool allows_skips = false;     // A read anywhere in the window continues its stream.
    bool refills_at_half = false;  // Fewer and longer ranges: none until half of the window has been read.
  };

  explicit SequentialDetector(const Settings& settings) : settings_(settings), streams_(settings.streams) {}

  // Returns what is now worth reading ahead in that file, which is often nothing.
  ByteRange note_read(ByteRange read, uint64_t file = 0, uint64_t file_bytes = UINT64_MAX);

  // The stream of the latest read must start again.
  void forget_latest();

 private:
  struct Stream {
    uint64_t file = 0;
    uint64_t start_bytes = 0;
    uint64_t next_bytes = 0;
    uint64_t window_end_bytes = 0;
    uint64_t last_use = 0;
  };

  Settings settings_;
  std::vector<Stream> streams_;
  uint64_t reads_ = 0;
};

}  // namespace hwfs::device
