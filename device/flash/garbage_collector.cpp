#include "device/flash/garbage_collector.h"

namespace hwfs::device::flash {

GarbageCollector::GarbageCollector(const FlashParameters& parameters, Chips& chips, Driver& driver, Segments& segments,
                                   SectorLog& log)
    : flash_(parameters),
      policy_(nand::policy_named(parameters.collect.policy)),
      chips_(chips),
      driver_(driver),
      segments_(segments),
      log_(log),
      original_(parameters, chips.array().has_payload()),
      gc_deferral_pages_(segments.most_pages()) {}

bool GarbageCollector::keeps_free(BlockClass block_class, uint32_t segments) const {
  const uint32_t to_open = segments_.open_pages(block_class) > 0 ? 0 : 1;
  return segments_.free_pages() >= (segments + to_open) * segments_.most_pages();
}

bool GarbageCollector::make_room(BlockClass block_class) {
  if (gc_deferral_pages_ > 0) {
    --gc_deferral_pages_;
    if (keeps_free(block_class, 1)) return true;
  }
  if (segments_.open_pages(block_class) == 0) level_wear();
  while (!keeps_free(block_class, flash_.collect.reserve_blocks)) {
    const std::optional<uint32_t> victim = choose_victim();
    if (!victim) return segments_.open_pages(block_class) > 0 || keeps_free(block_class, 1);
    if (empty_segment(*victim)) ++collections_;
  }
  return true;
}

uint64_t GarbageCollector::pages_to_copy(const Segment& segment) const {
  return divide_up(segment.valid_sectors, flash_.sectors_per_page());
}

bool GarbageCollector::can_empty(const Segment& segment) const {
  return segment.state == Segment::State::full &&
         pages_to_copy(segment) <= segments_.free_pages() + segments_.open_pages(segment.block_class);
}

std::optional<uint32_t> GarbageCollector::choose_victim() const {
  const std::span<const Segment> all = segments_.all();
  nand::VictimSelector selector(policy_);
  for (uint32_t row = 0; row < all.size(); ++row) {
    const Segment& segment = all[row];
    if (!can_empty(segment) || pages_to_copy(segment) >= segment.good_pages) continue;
    selector.consider(row, {static_cast<uint32_t>(pages_to_copy(segment)), segment.good_pages,
                            chips_.array().sequence() - segment.programmed_at, segment.erase_count});
  }
  return selector.victim();
}

// Whether a segment can move depends on the free space, so each search starts afresh.
void GarbageCollector::level_wear() {
  const auto can_move = [&](const Segment& segment) { return can_empty(segment) && segment.good_pages > 0; };
  const auto victim =
      nand::WearLeveller(flash_.collect.wear_gap).victim(segments_.all(), segments_.next_wear(), can_move);
  if (victim && empty_segment(*victim)) ++wear_moves_;
}

// Sectors are taken in the order in which they were written, a few pages of each chip at a time. False if blocks fail
// on the way, and take the room with them.
bool GarbageCollector::empty_segment(uint32_t row) {
  constexpr uint32_t kPagesPerChip = 4;
  const Segment& segment = segments_.all()[row];
  const nand::NandParameters& array = chips_.array().parameters();
  // Recovery from a power cut prefers the originals to GC's copies, so the originals must be durable first.
  if (segment.valid_sectors > 0) chips_.array().sync();
  std::deque<PageBuffer> copies;
  for (uint32_t page = 0; page < flash_.nand.pages_per_block && segment.valid_sectors > 0; ++page) {
    for (nand::Chip chip = 0; chip < array.chips(); ++chip) {
      gather(array.first_page(array.block_at(chip, row)) + page * flash_.sectors_per_page(), copies);
    }
    const bool is_last = page + 1 == flash_.nand.pages_per_block;
    if (!is_last && copies.size() <= size_t{kPagesPerChip} * array.chips()) continue;
    if (!write_copies(segment.block_class, copies, is_last)) return false;
  }
  driver_.fence();
  segments_.erase(row);
  return true;
}

// A copy keeps the original's version number, so that recovery from a power cut can use the original instead.
void GarbageCollector::gather(Sector first, std::deque<PageBuffer>& copies) {
  std::optional<Outcome> read;
  for (uint32_t index = 0; index < flash_.sectors_per_page(); ++index) {
    const std::optional<LogicalSector> logical = log_.owner(first + index);
    if (!logical) continue;
    if (!read) read = driver_.run(original_.read_from(chips_.address_of(first)));
    const bool is_lost = log_.is_lost(*logical) || (read->bad_sectors >> index & 1) != 0;
    if (copies.empty() || copies.back().is_full()) copies.emplace_back(flash_, chips_.array().has_payload());
    copies.back().add({*logical, original_.spare(index).version, is_lost ? kLostFlag : 0}, original_.sector(index));
  }
}

bool GarbageCollector::write_copies(BlockClass block_class, std::deque<PageBuffer>& copies, bool to_the_last) {
  driver_.fence();
  while (!copies.empty() && (to_the_last || copies.front().is_full())) {
    if (segments_.free_pages() + segments_.open_pages(block_class) == 0) return false;
    if (!log_.append(block_class, copies.front())) continue;
    ++pages_copied_;
    sectors_copied_[static_cast<size_t>(block_class)] += copies.front().count();
    copies.pop_front();
  }
  return true;
}

void GarbageCollector::report(Statistics& statistics) const {
  statistics.add("flash.pages_copied", pages_copied_);
  statistics.add("flash.collections", collections_);
  statistics.add("sectors_copied.data", sectors_copied_[static_cast<size_t>(BlockClass::data)]);
  statistics.add("sectors_copied.metadata", sectors_copied_[static_cast<size_t>(BlockClass::metadata)]);
  statistics.add("sectors_copied.journal", sectors_copied_[static_cast<size_t>(BlockClass::journal)]);
  statistics.add("wear.segments_moved", wear_moves_);
}

}  // namespace hwfs::device::flash
