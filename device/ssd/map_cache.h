// A drive with little memory keeps its map in flash, and caches only the recently used segments. Any other must be read
// before the data that it leads to. Like ReadAhead, this keeps track of time alone.
#pragma once

#include <unordered_map>
#include <vector>

#include "device/nand/nand_scheduler.h"
#include "device/ssd/address_translator.h"

namespace hwfs::device::ssd {

class MapCache {
 public:
  // With a size of 0, the whole map is in memory.
  MapCache(nand::NandScheduler& scheduler, const nand::NandParameters& nand, uint64_t size_bytes,
           uint32_t segment_pages);

  // Reads a page from its chip, after the map's segment if that is not cached.
  void fetch(LogicalPage logical, nand::Chip chip, Callback done);

  // Changes to the map are logged with the data, so a write waits for no page of it.
  void note_written(LogicalPage logical) { bring_in(logical); }

  void report(Statistics& statistics) const;

 private:
  struct Fetch {
    nand::Chip chip;
    Callback done;
  };

  // True on a cache miss.
  bool bring_in(LogicalPage logical);

  nand::NandScheduler& scheduler_;
  uint32_t chips_;
  uint32_t segment_pages_;
  uint32_t entries_per_segment_;
  std::vector<uint32_t> cached_;  // A segment has one place, by its number.
  std::unordered_map<uint64_t, Fetch> waiting_;
  uint64_t misses_ = 0;
};

}  // namespace hwfs::device::ssd
