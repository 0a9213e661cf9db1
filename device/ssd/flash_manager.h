// The second part of the FTL: it knows which blocks are free, open, full or bad, and works the NAND.
//
// Each chip has at most one open block, and opens its least worn free block next.
//
// GC needs a free block, so one must be left by any power cut. Only a block whose erase has settled is sure to
// be; so the NAND is synced before the last such block is opened, and as soon as there is none.
#pragma once

#include <queue>

#include "device/nand/nand_array.h"
#include "device/nand/nand_scheduler.h"

namespace hwfs::device::ssd {

struct BlockUse {
  enum class State : uint8_t { free, open, full, bad };

  uint64_t programmed_at = 0;  // The NAND's sequence number.
  uint32_t erase_count = 0;
  uint16_t valid_pages = 0;
  State state = State::free;
  bool has_new_invalid_pages = false;  // Since it was erased, or the drive was switched on.
};

class FlashManager {
 public:
  FlashManager(nand::NandArray& nand, nand::NandScheduler& scheduler);

  // At power-on: each page that seems valid, each that then proves not to be, and at last the number of rows in use.
  void recover_page(nand::Page page, uint64_t sequence);
  void forget_page(nand::Page page);
  void recover_blocks(uint32_t rows_in_use);

  // A chip's blocks by row, as far as any have been used.
  std::span<const BlockUse> blocks(nand::Chip chip) const { return chips_[chip].blocks; }
  uint32_t free_blocks(nand::Chip chip) const { return chips_[chip].erased.size() + chips_[chip].unused_blocks; }
  bool has_open_block(nand::Chip chip) const { return chips_[chip].open_row.has_value(); }

  // The invalid pages in its full blocks.
  uint64_t reclaimable_pages(nand::Chip chip) const { return chips_[chip].reclaimable_pages; }

  // The erase count of the block that it would open next.
  uint32_t next_wear(nand::Chip chip) const;

  // Programs the chip's next page, opening a block if need be. If that fails it closes the block, returns nothing, and
  // never calls `done`.
  std::optional<nand::Page> program(nand::Chip chip, ConstBytes data, const nand::Spare& spare, Callback done);

  void invalidate(nand::Page page);

  // The block is full, and has no valid page.
  void erase(nand::Block block);

  std::vector<nand::Block> blocks_with_new_invalid_pages() const;
  void report(Statistics& statistics) const;

 private:
  BlockUse& recovered_block_with(nand::Page page);
  using WearAndRow = std::pair<uint32_t, uint32_t>;

  struct ChipUse {
    std::vector<BlockUse> blocks;
    uint32_t unused_blocks = 0;  // The good ones in later rows.
    std::priority_queue<WearAndRow, std::vector<WearAndRow>, std::greater<>> erased;
    std::optional<uint32_t> open_row;
    uint64_t reclaimable_pages = 0;
  };

  void recover_block(nand::Chip chip, uint32_t row);
  void open_block(nand::Chip chip);
  void close_block(ChipUse& chip, uint32_t row) const;

  nand::NandArray& nand_;
  nand::NandScheduler& scheduler_;
  const nand::NandParameters& geometry_;
  std::vector<ChipUse> chips_;
  uint64_t all_free_blocks_ = 0;
  bool has_invalidated_ = false;
};

}  // namespace hwfs::device::ssd
