#include "device/flash/segments.h"

#include <utility>

namespace hwfs::device::flash {

using nand::Health;
using State = Segment::State;

Segments::Segments(const FlashParameters& parameters, Chips& chips, Driver& driver)
    : flash_(parameters),
      chips_(chips),
      driver_(driver),
      array_(chips.array().parameters()),
      segments_(array_.blocks_per_chip) {}

// A power cut can leave several segments of a class with room. One stays open, and the others count as full.
void Segments::recover() {
  for (uint32_t row = 0; row < segments_.size(); ++row) {
    Segment& segment = segments_[row];
    if (recount(row)) {
      set_free(row);
    } else if (segment.valid_sectors > 0 && segment.erased_pages > 0 && !head_of(segment.block_class).row) {
      open(row, segment.block_class);
    } else {
      segment.state = State::full;
    }
  }
}

bool Segments::needs_erase(nand::Block block) const {
  const Health health = chips_.array().health(block);
  return health == Health::failing || (health == Health::good && chips_.programmed_pages(block) > 0);
}

// Counts the segment's pages and wear anew. True if it is wholly erased.
bool Segments::recount(uint32_t row) {
  Segment& segment = segments_[row];
  segment.good_pages = segment.erased_pages = segment.erase_count = 0;
  bool is_erased = true;
  for (nand::Chip chip = 0; chip < array_.chips(); ++chip) {
    const nand::Block block = array_.block_at(chip, row);
    is_erased = is_erased && !needs_erase(block);
    if (chips_.array().health(block) != Health::good) continue;
    segment.good_pages += flash_.nand.pages_per_block;
    segment.erased_pages += flash_.nand.pages_per_block - chips_.programmed_pages(block);
    segment.erase_count = std::max(segment.erase_count, chips_.array().erase_count(block));
  }
  return is_erased;
}

void Segments::set_free(uint32_t row) {
  Segment& segment = segments_[row];
  segment.state = segment.good_pages > 0 ? State::free : State::bad;
  if (segment.state == State::free) free_.emplace(segment.erase_count, row);
  free_pages_ += segment.good_pages;
}

void Segments::open(uint32_t row, BlockClass block_class) {
  Segment& segment = segments_[row];
  segment.state = State::open;
  segment.block_class = block_class;
  head_of(block_class) = {row, (segment.good_pages - segment.erased_pages) % array_.chips()};
}

uint64_t Segments::open_pages(BlockClass block_class) const {
  const Head& head = heads_[static_cast<size_t>(block_class)];
  return head.row ? segments_[*head.row].erased_pages : 0;
}

Sector Segments::next_page(BlockClass block_class) {
  Head& head = head_of(block_class);
  if (!head.row) {
    require(!free_.empty());
    open(free_.extract(free_.begin()).value().second, block_class);
    free_pages_ -= segments_[*head.row].good_pages;
  }
  for (;;) {
    const nand::Chip chip = std::exchange(head.next_chip, (head.next_chip + 1) % array_.chips());
    const nand::Block block = array_.block_at(chip, *head.row);
    const uint32_t page = chips_.programmed_pages(block);
    if (page < flash_.nand.pages_per_block && chips_.array().health(block) == Health::good) {
      return array_.first_page(block) + page * flash_.sectors_per_page();
    }
  }
}

void Segments::note_written(Sector first, bool worked) {
  Segment& segment = segment_of(first);
  segment.programmed_at = chips_.array().sequence();
  if (worked) {
    --segment.erased_pages;
  } else {
    recount(row_of(first));
    segment.has_new_invalid_sectors = true;  // The start of the page may have been programmed.
  }
  if (segment.erased_pages > 0) return;
  segment.state = State::full;
  head_of(segment.block_class).row.reset();
}

void Segments::erase(uint32_t row) {
  require(segments_[row].state == State::full && segments_[row].valid_sectors == 0);
  for (nand::Chip chip = 0; chip < array_.chips(); ++chip) {
    const nand::Block block = array_.block_at(chip, row);
    if (needs_erase(block)) driver_.run({PageOperation::erase_block, chips_.address_of(array_.first_page(block))});
  }
  segments_[row] = {};
  recount(row);
  set_free(row);
  chips_.array().sync();
}

std::vector<nand::Block> Segments::blocks_with_new_invalid_sectors() const {
  std::vector<nand::Block> found;
  for (uint32_t row = 0; row < segments_.size(); ++row) {
    for (nand::Chip chip = 0; chip < array_.chips() && segments_[row].has_new_invalid_sectors; ++chip) {
      if (const nand::Block block = array_.block_at(chip, row); needs_erase(block)) found.push_back(block);
    }
  }
  return found;
}

void Segments::report(Statistics& statistics) const {
  std::optional<uint32_t> least_erases;
  std::array<uint64_t, kClasses> in_use{};
  for (const Segment& segment : segments_) {
    if (segment.good_pages > 0) least_erases = std::min(least_erases.value_or(UINT32_MAX), segment.erase_count);
    if (segment.state == State::open || segment.state == State::full)
      ++in_use[static_cast<size_t>(segment.block_class)];
  }
  statistics.add("flash.free_blocks", free_pages_ / flash_.nand.pages_per_block);
  statistics.add("wear.least_erases", uint64_t{least_erases.value_or(0)});
  statistics.add("segments.data", in_use[static_cast<size_t>(BlockClass::data)]);
  statistics.add("segments.metadata", in_use[static_cast<size_t>(BlockClass::metadata)]);
  statistics.add("segments.journal", in_use[static_cast<size_t>(BlockClass::journal)]);
  statistics.add("segments.free", uint64_t{free_.size()});
}

}  // namespace hwfs::device::flash
