#include "device/flash/collector.h"

namespace hwfs::device::flash {

Collector::Collector(const FlashParameters& parameters, Chips& chips, Driver& driver, Segments& segments,
                     SectorLog& log)
    : flash_(parameters),
      policy_(ssd::policy_named(parameters.collect.policy)),
      chips_(chips),
      driver_(driver),
      segments_(segments),
      log_(log),
      original_(parameters, chips.array().has_payload()),
      patient_pages_(segments.most_pages()) {}

bool Collector::keeps_free(BlockClass block_class, uint32_t segments) const {
  const uint32_t to_open = segments_.open_pages(block_class) > 0 ? 0 : 1;
  return segments_.free_pages() >= (segments + to_open) * segments_.most_pages();
}

bool Collector::make_room(BlockClass block_class) {
  if (patient_pages_ > 0) {
    --patient_pages_;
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

uint64_t Collector::pages_to_copy(const Segment& segment) const {
  return divide_up(segment.valid_sectors, flash_.sectors_per_page());
}

bool Collector::can_empty(const Segment& segment) const {
  return segment.state == Segment::State::full &&
         pages_to_copy(segment) <= segments_.free_pages() + segments_.open_pages(segment.block_class);
}

std::optional<uint32_t> Collector::choose_victim() const {
  const std::span<const Segment> all = segments_.all();
  std::optional<uint32_t> best;
  double best_score = 0;
  for (uint32_t row = 0; row < all.size(); ++row) {
    const Segment& segment = all[row];
    if (!can_empty(segment) || pages_to_copy(segment) >= segment.good_pages) continue;
    const double score = policy_({static_cast<uint32_t>(pages_to_copy(segment)), segment.good_pages,
                                  chips_.array().sequence() - segment.programmed_at, segment.erase_count});
    if (!best || score > best_score || (score == best_score && segment.erase_count < all[*best].erase_count)) {
      best = row;
      best_score = score;
    }
  }
  return best;
}

// Data that never changes keeps its segment young. When the next to open is far more worn, that data moves.
void Collector::level_wear() {
  if (flash_.collect.wear_gap == 0) return;
  const std::span<const Segment> all = segments_.all();
  const auto wear_of = [&](const Segment& segment) {
    return can_empty(segment) && segment.good_pages > 0 ? segment.erase_count : UINT32_MAX;
  };
  const auto youngest = std::ranges::min_element(all, {}, wear_of);
  if (segments_.next_wear() <= uint64_t{wear_of(*youngest)} + flash_.collect.wear_gap) return;
  if (empty_segment(youngest - all.begin())) ++wear_moves_;
}

// Sectors are taken in the order in which they were written, a few pages of each chip at a time. False if blocks fail
// on the way, and take the room with them.
bool Collector::empty_segment(uint32_t row) {
  constexpr uint32_t kPagesPerChip = 4;
  const Segment& segment = segments_.all()[row];
  const nand::NandParameters& array = chips_.array().parameters();
  // A power cut undoes the copies only if their originals are durable.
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

// A copy keeps the version, so that after a power cut the original can still stand for it.
void Collector::gather(Sector first, std::deque<PageBuffer>& copies) {
  std::optional<Outcome> read;
  for (uint32_t slot = 0; slot < flash_.sectors_per_page(); ++slot) {
    const std::optional<LogicalSector> logical = log_.owner(first + slot);
    if (!logical) continue;
    if (!read) read = driver_.run(original_.read_from(chips_.address_of(first)));
    const bool is_lost = log_.is_lost(*logical) || (read->bad_sectors >> slot & 1) != 0;
    if (copies.empty() || copies.back().is_full()) copies.emplace_back(flash_, chips_.array().has_payload());
    copies.back().add({*logical, original_.spare(slot).version, is_lost ? kLostFlag : 0}, original_.sector(slot));
  }
}

bool Collector::write_copies(BlockClass block_class, std::deque<PageBuffer>& copies, bool to_the_last) {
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

void Collector::report(Statistics& statistics) const {
  statistics.add("flash.pages_copied", pages_copied_);
  statistics.add("flash.collections", collections_);
  statistics.add("sectors_copied.data", sectors_copied_[static_cast<size_t>(BlockClass::data)]);
  statistics.add("sectors_copied.metadata", sectors_copied_[static_cast<size_t>(BlockClass::metadata)]);
  statistics.add("sectors_copied.journal", sectors_copied_[static_cast<size_t>(BlockClass::journal)]);
  statistics.add("wear.segments_moved", wear_moves_);
}

}  // namespace hwfs::device::flash
