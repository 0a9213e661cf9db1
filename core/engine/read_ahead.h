// Tells the device which blocks a reader will want next, in the file's order, which need not be the device's.
#pragma once

#include "core/engine/block_map.h"
#include "device/sequential_detector.h"

namespace hwfs::engine {

class ReadAhead {
 public:
  ReadAhead(Context& context, BlockMap& map);

  // The file's blocks from `first` up to `end` are about to be read.
  void note_read(const File& file, uint64_t first, uint64_t end);

 private:
  // Blocks of a file that are still to be announced.
  struct Wanted {
    SlotNumber slot = SlotNumber::none;
    uint64_t first = 0;
    uint64_t end = 0;
  };

  void find_wanted(const File& file, std::vector<Extent>& extents);

  Context& context_;
  BlockMap& map_;
  bool enabled_;
  device::SequentialDetector streams_;
  Wanted wanted_;
};

}  // namespace hwfs::engine
