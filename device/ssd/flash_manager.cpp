#include "device/ssd/flash_manager.h"

namespace hwfs::device::ssd {

using State = BlockUse::State;

FlashManager::FlashManager(nand::NandArray& nand, nand::NandScheduler& scheduler)
    : nand_(nand), scheduler_(scheduler), geometry_(nand.parameters()), chips_(geometry_.chips()) {}

BlockUse& FlashManager::recovered_block_with(nand::Page page) {
  const nand::Block block = geometry_.block_of(page);
  std::vector<BlockUse>& blocks = chips_[geometry_.chip_of(block)].blocks;
  const uint32_t row = geometry_.row_of(block);
  if (row >= blocks.size()) blocks.resize(row + 1);
  return blocks[row];
}

void FlashManager::recover_page(nand::Page page, uint64_t sequence) {
  BlockUse& block = recovered_block_with(page);
  ++block.valid_pages;
  block.programmed_at = sequence;
}

void FlashManager::forget_page(nand::Page page) {
  BlockUse& block = recovered_block_with(page);
  --block.valid_pages;
  block.has_new_invalid_pages = true;
}

void FlashManager::recover_blocks(uint32_t rows_in_use) {
  const uint32_t unused_rows = geometry_.blocks_per_chip - rows_in_use;
  for (nand::Chip chip = 0; chip < chips_.size(); ++chip) {
    chips_[chip].blocks.resize(rows_in_use);
    chips_[chip].unused_blocks =
        unused_rows - count_factory_bad(geometry_, geometry_.block_at(chip, rows_in_use), unused_rows);
    for (uint32_t row = rows_in_use; row > 0; --row) recover_block(chip, row - 1);
    all_free_blocks_ += free_blocks(chip);
  }
}

// A power cut can leave several blocks of a chip partly programmed. One stays open, and the others count as full.
void FlashManager::recover_block(nand::Chip chip, uint32_t row) {
  const nand::Block block = geometry_.block_at(chip, row);
  const nand::Health health = nand_.health(block);
  const uint32_t programmed_pages = nand_.programmed_pages(block);
  ChipUse& use = chips_[chip];
  use.blocks[row].erase_count = nand_.erase_count(block);
  if (health == nand::Health::bad) {
    use.blocks[row].state = State::bad;
  } else if (health == nand::Health::good && programmed_pages == 0) {
    use.erased.emplace(use.blocks[row].erase_count, row);
  } else if (health == nand::Health::good && programmed_pages < geometry_.pages_per_block && !use.open_row &&
             use.blocks[row].valid_pages > 0) {
    use.blocks[row].state = State::open;
    use.open_row = row;
  } else {
    close_block(use, row);
  }
}

uint32_t FlashManager::next_wear(nand::Chip chip) const {
  const ChipUse& use = chips_[chip];
  return use.unused_blocks > 0 || use.erased.empty() ? 0 : use.erased.top().first;
}

void FlashManager::open_block(nand::Chip chip) {
  require(free_blocks(chip) > 0);
  if (nand_.unsettled_blocks() + 1 >= all_free_blocks_) nand_.sync();
  --all_free_blocks_;
  ChipUse& use = chips_[chip];
  if (!use.erased.empty() && use.erased.top().first == next_wear(chip)) {
    use.open_row = use.erased.top().second;
    use.erased.pop();
  } else {
    while (is_factory_bad(geometry_, geometry_.block_at(chip, use.blocks.size()))) {
      use.blocks.push_back({.state = State::bad});
    }
    use.open_row = use.blocks.size();
    use.blocks.emplace_back();
    --use.unused_blocks;
  }
  use.blocks[*use.open_row].state = State::open;
}

void FlashManager::close_block(ChipUse& chip, uint32_t row) const {
  chip.blocks[row].state = State::full;
  chip.reclaimable_pages += geometry_.pages_per_block - chip.blocks[row].valid_pages;
  if (chip.open_row == row) chip.open_row.reset();
}

std::optional<nand::Page> FlashManager::program(nand::Chip chip, ConstBytes data, const nand::Spare& spare,
                                                Callback done) {
  ChipUse& use = chips_[chip];
  if (!use.open_row) open_block(chip);
  const uint32_t row = *use.open_row;
  const nand::Block block = geometry_.block_at(chip, row);
  const uint32_t index = nand_.programmed_pages(block);
  const nand::Page page = geometry_.first_page(block) + index;
  const bool programmed = nand_.program(page, data, spare);
  scheduler_.run(chip, nand::NandOperation::program, programmed ? done : Callback{});
  use.blocks[row].programmed_at = nand_.sequence();
  if (programmed) ++use.blocks[row].valid_pages;
  if (!programmed || index + 1 == geometry_.pages_per_block) close_block(use, row);
  return programmed ? std::optional(page) : std::nullopt;
}

void FlashManager::invalidate(nand::Page page) {
  const nand::Block block = geometry_.block_of(page);
  ChipUse& chip = chips_[geometry_.chip_of(block)];
  BlockUse& use = chip.blocks[geometry_.row_of(block)];
  --use.valid_pages;
  use.has_new_invalid_pages = has_invalidated_ = true;
  if (use.state == State::full) ++chip.reclaimable_pages;
}

void FlashManager::erase(nand::Block block) {
  const nand::Chip chip = geometry_.chip_of(block);
  const uint32_t row = geometry_.row_of(block);
  ChipUse& use = chips_[chip];
  require(use.blocks[row].state == State::full && use.blocks[row].valid_pages == 0);
  use.reclaimable_pages -= geometry_.pages_per_block;
  const bool erased = nand_.erase(block);
  scheduler_.run(chip, nand::NandOperation::erase);
  use.blocks[row] = {.erase_count = nand_.erase_count(block), .state = erased ? State::free : State::bad};
  if (erased) {
    use.erased.emplace(use.blocks[row].erase_count, row);
    ++all_free_blocks_;
  }
  if (nand_.unsettled_blocks() >= all_free_blocks_) nand_.sync();
}

std::vector<nand::Block> FlashManager::blocks_with_new_invalid_pages() const {
  std::vector<nand::Block> found;
  // Stale versions left by a power cut matter only once a newer version is gone, so a drive that was only read is not
  // written to.
  if (!has_invalidated_) return found;
  for (nand::Chip chip = 0; chip < chips_.size(); ++chip) {
    for (uint32_t row = 0; row < chips_[chip].blocks.size(); ++row) {
      if (chips_[chip].blocks[row].has_new_invalid_pages) found.push_back(geometry_.block_at(chip, row));
    }
  }
  return found;
}

void FlashManager::report(Statistics& statistics) const {
  uint32_t least_erases = UINT32_MAX;
  for (const ChipUse& chip : chips_) {
    if (chip.unused_blocks > 0) least_erases = 0;
    for (const BlockUse& block : chip.blocks) {
      if (block.state != State::bad) least_erases = std::min(least_erases, block.erase_count);
    }
  }
  statistics.add("flash.free_blocks", all_free_blocks_);
  statistics.add("wear.least_erases", uint64_t{least_erases});
}

}  // namespace hwfs::device::ssd
