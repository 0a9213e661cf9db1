#include "device/ssd/garbage_collector.h"

namespace hwfs::device::ssd {

GarbageCollector::GarbageCollector(const CollectionParameters& parameters, nand::NandArray& nand,
                                   nand::NandScheduler& scheduler, FlashManager& flash, AddressTranslator& map)
    : parameters_(parameters),
      policy_(nand::policy_named(parameters.policy)),
      nand_(nand),
      scheduler_(scheduler),
      flash_(flash),
      map_(map),
      next_candidate_(nand.parameters().chips()),
      wear_levellers_(nand.parameters().chips(), nand::WearLeveller(parameters.wear_gap)),
      page_(nand.has_payload() ? nand.parameters().page_bytes : 0) {}

bool GarbageCollector::make_room(nand::Chip chip) {
  if (!flash_.has_open_block(chip)) level_wear(chip);
  while (flash_.free_blocks(chip) < parameters_.reserve_blocks + (flash_.has_open_block(chip) ? 0 : 1)) {
    if (!collect(chip)) return flash_.has_open_block(chip);
  }
  return true;
}

bool GarbageCollector::collect_while_idle() {
  const uint64_t before = collections_;
  const nand::NandParameters& geometry = nand_.parameters();
  for (nand::Chip chip = 0; chip < geometry.chips(); ++chip) {
    // With less than a block to gain, GC would only move pages round.
    const bool can_gain = flash_.reclaimable_pages(chip) >= geometry.pages_per_block;
    if (can_gain && flash_.free_blocks(chip) < parameters_.idle_free_blocks) collect(chip);
  }
  idle_collections_ += collections_ - before;
  return collections_ > before;
}

bool GarbageCollector::collect(nand::Chip chip) {
  if (flash_.reclaimable_pages(chip) == 0 || !empty_block(chip, choose_victim(chip))) return false;
  ++collections_;
  return true;
}

// Looks at a limited number of candidates, going on from the last, so that a huge drive collects as quickly as any.
uint32_t GarbageCollector::choose_victim(nand::Chip chip) {
  const std::span<const BlockUse> blocks = flash_.blocks(chip);
  const uint32_t pages = nand_.parameters().pages_per_block;
  uint32_t& row = next_candidate_[chip];
  nand::VictimSelector selector(policy_);
  uint32_t candidates = 0;
  for (size_t seen = 0; seen < blocks.size() && candidates < parameters_.candidates; ++seen, ++row) {
    if (row >= blocks.size()) row = 0;
    const BlockUse& block = blocks[row];
    if (block.state != BlockUse::State::full || block.valid_pages == pages) continue;
    ++candidates;
    selector.consider(row, {block.valid_pages, pages, nand_.sequence() - block.programmed_at, block.erase_count});
  }
  const std::optional<uint32_t> victim = selector.victim();
  require(victim.has_value());
  return *victim;
}

void GarbageCollector::level_wear(nand::Chip chip) {
  const auto is_full = [](const BlockUse& block) { return block.state == BlockUse::State::full; };
  const auto victim = wear_levellers_[chip].victim(flash_.blocks(chip), flash_.next_wear(chip), is_full);
  if (victim && empty_block(chip, *victim)) ++wear_moves_;
}

bool GarbageCollector::empty_block(nand::Chip chip, uint32_t row) {
  const nand::Block block = nand_.parameters().block_at(chip, row);
  map_.prefetch_owners(nand_.parameters().first_page(block), nand_.parameters().pages_per_block);
  for (nand::Page page = nand_.parameters().first_page(block); flash_.blocks(chip)[row].valid_pages > 0; ++page) {
    const auto logical = map_.owner(page);
    if (logical && !move_page(chip, page, *logical)) return false;
  }
  flash_.erase(block);
  return true;
}

// The copy keeps the original's version number, so that recovery from a power cut can use the original instead.
bool GarbageCollector::move_page(nand::Chip chip, nand::Page page, LogicalPage logical) {
  nand_.read(page, 0, page_);
  const nand::Spare spare{logical, nand_.read_spare(page).version};
  scheduler_.run(chip, nand::NandOperation::queued_read);
  while (const auto target = chip_with_room(chip)) {
    if (const auto copy = flash_.program(*target, page_, spare, {})) {
      flash_.invalidate(*map_.map(logical, *copy));
      ++pages_copied_;
      return true;
    }
  }
  return false;
}

std::optional<nand::Chip> GarbageCollector::chip_with_room(nand::Chip home) const {
  const uint32_t chips = nand_.parameters().chips();
  if (flash_.has_open_block(home) || flash_.free_blocks(home) > 0) return home;
  for (const bool may_open : {false, true}) {
    for (nand::Chip chip = (home + 1) % chips; chip != home; chip = (chip + 1) % chips) {
      if (may_open ? flash_.free_blocks(chip) > 0 : flash_.has_open_block(chip)) return chip;
    }
  }
  return std::nullopt;
}

void GarbageCollector::report(Statistics& statistics) const {
  statistics.add("flash.pages_copied", pages_copied_);
  statistics.add("flash.collections", collections_);
  statistics.add("flash.idle_collections", idle_collections_);
  statistics.add("wear.blocks_moved", wear_moves_);
}

}  // namespace hwfs::device::ssd
