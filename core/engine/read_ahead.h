// Tells the device which blocks a reader will want next, in the file's order, which need not be the device's.
#pragma once

#include "core/engine/block_map.h"

namespace hwfs::engine {

class ReadAhead {
 public:
  ReadAhead(Context& context, BlockMap& map);

  // The file's blocks from `first` up to `end` are about to be read.
  void note_read(const File& file, uint64_t first, uint64_t end);

 private:
  // A reader that goes through a file in order. One file can have several.
  struct Stream {
    SlotNumber slot = SlotNumber::none;
    uint64_t start = 0;
    uint64_t next = 0;
    uint64_t announced_end = 0;
    uint64_t last_use = 0;
  };

  void announce(const File& file, uint64_t first, uint64_t end);

  Context& context_;
  BlockMap& map_;
  bool enabled_;
  std::array<Stream, 16> streams_{};
  uint64_t reads_ = 0;
};

}  // namespace hwfs::engine
