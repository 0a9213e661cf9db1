#include "device/flash/sector_log.h"

namespace hwfs::device::flash {

static_assert(static_cast<int>(BlockClass::data) == 0 && static_cast<int>(BlockClass::metadata) == 1 &&
                  static_cast<int>(BlockClass::journal) == 2,
              "spare areas store these numbers");

SectorLog::SectorLog(const FlashParameters& parameters, Chips& chips, Driver& driver, Segments& segments)
    : flash_(parameters), chips_(chips), driver_(driver), segments_(segments) {
  rebuild_map();
  segments_.recover();
}

// Once any block of a segment is erased, all the copies of its sectors are durable, so the whole segment counts as
// erased.
void SectorLog::rebuild_map() {
  ssd::CurrentVersions versions;
  std::vector<nand::StoredPage> of_segment;
  const auto weigh_segment = [&] {
    const uint64_t erased_at = of_segment.empty() ? 0 : last_erase(segments_.row_of(of_segment[0].page));
    for (const auto& [sector, spare, sequence] : of_segment) {
      Segment& segment = segments_.segment_of(sector);
      segment.block_class = static_cast<BlockClass>((spare.flags & kClassMask) % kClasses);
      segment.programmed_at = std::max(segment.programmed_at, sequence);
      if (sequence > erased_at && versions.offer({sector, spare, sequence})) {
        map(spare, sector);
      } else {
        segment.has_new_invalid_sectors = true;
      }
    }
    of_segment.clear();
  };
  nand::NandArray& array = chips_.array();
  array.power_on([&](const nand::StoredPage& found) {
    if (found.spare.logical_page >= flash_.logical_sectors()) return;
    if (array.health(array.parameters().block_of(found.page)) == nand::Health::bad) return;
    if (!of_segment.empty() && segments_.row_of(found.page) != segments_.row_of(of_segment[0].page)) weigh_segment();
    of_segment.push_back(found);
  });
  weigh_segment();
}

uint64_t SectorLog::last_erase(uint32_t row) const {
  const nand::NandArray& array = chips_.array();
  uint64_t last = 0;
  for (nand::Chip chip = 0; chip < flash_.nand.chips(); ++chip) {
    last = std::max(last, array.erased_at(flash_.nand.block_at(chip, row)));
  }
  return last;
}

void SectorLog::map(const nand::Spare& spare, Sector sector) {
  const LogicalSector logical = spare.logical_page;
  ++segments_.segment_of(sector).valid_sectors;
  if (const auto old = map_.map(logical, sector)) {
    invalidate(*old);
  } else {
    ++mapped_in_zone_.edit(logical / kSectorsPerZone);
  }
  if ((spare.flags & kLostFlag) != 0) {
    lost_.insert(logical);
  } else {
    lost_.erase(logical);
  }
}

void SectorLog::invalidate(Sector sector) {
  Segment& segment = segments_.segment_of(sector);
  --segment.valid_sectors;
  segment.has_new_invalid_sectors = true;
}

bool SectorLog::append(BlockClass block_class, PageBuffer& page) {
  has_changed_ = true;
  for (uint32_t index = 0; index < page.count(); ++index) {
    page.spare(index).flags = (page.spare(index).flags & kLostFlag) | static_cast<uint32_t>(block_class);
  }
  const Sector first = segments_.next_page(block_class);
  const bool worked = driver_.run(page.write_to(chips_.address_of(first))).status == Status::ok;
  segments_.note_written(first, worked);
  if (!worked) return false;
  for (uint32_t index = 0; index < page.count(); ++index) map(page.spare(index), first + index);
  sectors_padded_ += flash_.sectors_per_page() - page.count();
  return true;
}

void SectorLog::discard(uint64_t first, uint64_t end) {
  for (uint64_t logical = first; logical < end; ++logical) {
    if (mapped_in_zone_.get(logical / kSectorsPerZone) == 0) {
      logical = round_down(logical, kSectorsPerZone) + kSectorsPerZone - 1;
    } else if (const auto old = map_.unmap(logical)) {
      invalidate(*old);
      --mapped_in_zone_.edit(logical / kSectorsPerZone);
      lost_.erase(logical);
      ++sectors_discarded_;
      has_changed_ = true;
    }
  }
}

// Stale versions left by a power cut matter only once a newer version is gone, so a board that was only read is not
// written to.
void SectorLog::power_off() {
  if (!has_changed_) return;
  chips_.array().power_off(segments_.blocks_with_new_invalid_sectors(),
                           [this](Sector sector) { return !owner(sector); });
}

void SectorLog::report(Statistics& statistics) const {
  statistics.add("flash.valid_sectors", map_.mapped_pages());
  statistics.add("flash.sectors_discarded", sectors_discarded_);
  statistics.add("flash.sectors_padded", sectors_padded_);
  statistics.add("ecc.lost_sectors", uint64_t{lost_.size()});
}

}  // namespace hwfs::device::flash
