#include "device/ssd/ftl.h"

#include <utility>

namespace hwfs::device::ssd {

Ftl::Ftl(const SsdParameters& parameters, nand::NandArray& nand, nand::NandScheduler& scheduler)
    : nand_(nand),
      scheduler_(scheduler),
      map_cache_(scheduler, nand.parameters(), parameters.controller.map_cache_bytes,
                 parameters.controller.map_segment_pages),
      flash_(nand, scheduler),
      collector_(parameters.collect, nand, scheduler, flash_, map_) {
  rebuild_map(parameters.logical_pages());
}

void Ftl::rebuild_map(uint64_t logical_pages) {
  CurrentVersions versions;
  const uint32_t rows_in_use = nand_.power_on([&](const nand::StoredPage& found) {
    const LogicalPage logical = found.spare.logical_page;
    if (logical >= logical_pages || nand_.health(nand_.parameters().block_of(found.page)) == nand::Health::bad) return;
    flash_.recover_page(found.page, found.sequence);
    if (!versions.offer(found)) return flash_.forget_page(found.page);
    if (const auto loser = map_.map(logical, found.page)) flash_.forget_page(*loser);
  });
  flash_.recover_blocks(rows_in_use);
}

void Ftl::read(LogicalPage logical, uint64_t skip_bytes, Bytes into) {
  if (into.empty()) return;
  const auto page = map_.find(logical);
  page ? nand_.read(*page, skip_bytes, into) : zero_bytes(into);
}

bool Ftl::fetch(LogicalPage logical, Callback done) {
  const auto page = map_.find(logical);
  if (!page) return false;
  nand_.prefetch(*page);
  map_cache_.fetch(logical, chip_of(*page), done);
  return true;
}

// Zigzag order: each page goes to the next bus, and after the last bus to the next chip of the first.
void Ftl::write(LogicalPage logical, ConstBytes data, bool needs_old_bytes, Callback done) {
  map_cache_.note_written(logical);
  const uint32_t chips = nand_.parameters().chips();
  for (uint32_t full_chips = 0; full_chips < chips;) {
    const nand::Chip chip = std::exchange(next_chip_, (next_chip_ + 1) % chips);
    if (!collector_.make_room(chip)) {
      ++full_chips;
      continue;
    }
    if (const auto old = needs_old_bytes ? map_.find(logical) : std::nullopt) scheduler_.read_for(chip, chip_of(*old));
    if (const auto page = flash_.program(chip, data, {logical, nand_.sequence() + 1}, done)) {
      if (const auto old = map_.map(logical, *page)) flash_.invalidate(*old);
      return;
    }
    full_chips = 0;
  }
  fail_io(EIO, "the drive is worn out: too many of its blocks have gone bad");
}

void Ftl::trim(LogicalPage first, uint64_t count) {
  for (uint64_t i = 0; i < count && map_.mapped_pages() > 0; ++i) {
    if (const auto old = map_.unmap(first + i)) {
      flash_.invalidate(*old);
      ++pages_trimmed_;
    }
  }
}

void Ftl::power_off() {
  nand_.power_off(flash_.blocks_with_new_invalid_pages(), [this](nand::Page page) { return !map_.owner(page); });
}

void Ftl::report(Statistics& statistics) const {
  statistics.add("flash.valid_pages", map_.mapped_pages());
  statistics.add("flash.pages_trimmed", pages_trimmed_);
  map_cache_.report(statistics);
  flash_.report(statistics);
  collector_.report(statistics);
}

}  // namespace hwfs::device::ssd
