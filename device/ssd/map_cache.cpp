#include "device/ssd/map_cache.h"

#include <utility>

namespace hwfs::device::ssd {

MapCache::MapCache(nand::NandScheduler& scheduler, const nand::NandParameters& nand, uint64_t size_bytes)
    : scheduler_(scheduler),
      chips_(nand.chips()),
      entries_per_page_(nand.page_bytes / sizeof(nand::Page)),
      held_(divide_up(size_bytes, nand.page_bytes), UINT32_MAX) {}

void MapCache::fetch(LogicalPage logical, nand::Chip chip, Callback done) {
  if (!bring_in(logical)) return scheduler_.run(chip, nand::NandOperation::read, done);
  const uint64_t miss = misses_++;
  waiting_.emplace(miss, Fetch{chip, done});
  scheduler_.run(logical / entries_per_page_ % chips_, nand::NandOperation::read, [this, miss] {
    const Fetch waiter = waiting_.extract(miss).mapped();
    scheduler_.run(waiter.chip, nand::NandOperation::read, waiter.done);
  });
}

bool MapCache::bring_in(LogicalPage logical) {
  if (held_.empty()) return false;
  const uint32_t page = logical / entries_per_page_;
  return std::exchange(held_[page % held_.size()], page) != page;
}

void MapCache::report(Statistics& statistics) const {
  if (!held_.empty()) statistics.add("controller.map_misses", misses_);
}

}  // namespace hwfs::device::ssd
