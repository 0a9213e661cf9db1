#include "device/ssd/map_cache.h"

#include <utility>

namespace hwfs::device::ssd {

MapCache::MapCache(nand::NandScheduler& scheduler, const nand::NandParameters& nand, uint64_t size_bytes,
                   uint32_t segment_pages)
    : scheduler_(scheduler),
      chips_(nand.chips()),
      segment_pages_(segment_pages),
      entries_per_segment_(segment_pages * nand.page_bytes / sizeof(nand::Page)),
      cached_(divide_up(size_bytes, segment_pages * nand.page_bytes), UINT32_MAX) {}

void MapCache::fetch(LogicalPage logical, nand::Chip chip, Callback done) {
  if (!bring_in(logical)) return scheduler_.run(chip, nand::NandOperation::read, done);
  const uint64_t miss = misses_++;
  waiting_.emplace(miss, Fetch{chip, done});
  const nand::Chip home = logical / entries_per_segment_ % chips_;
  for (uint32_t page = 1; page < segment_pages_; ++page) scheduler_.run(home, nand::NandOperation::read);
  scheduler_.run(home, nand::NandOperation::read, [this, miss] {
    const Fetch waiter = waiting_.extract(miss).mapped();
    scheduler_.run(waiter.chip, nand::NandOperation::read, waiter.done);
  });
}

bool MapCache::bring_in(LogicalPage logical) {
  if (cached_.empty()) return false;
  const uint32_t segment = logical / entries_per_segment_;
  return std::exchange(cached_[segment % cached_.size()], segment) != segment;
}

void MapCache::report(Statistics& statistics) const {
  if (!cached_.empty()) statistics.add("controller.map_misses", misses_);
}

}  // namespace hwfs::device::ssd
