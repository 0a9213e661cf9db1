// The host-side FTL's record of segments. A segment is the same block of every chip, so one log can keep them all busy.
// It is filled with one class of data, a page to each chip in turn, and erased as a whole. A bad block makes it
// shorter.
//
// Each class has at most one open segment, and opens the least worn free one next.
#pragma once

#include <array>
#include <set>

#include "device/flash/driver.h"

namespace hwfs::device::flash {

constexpr size_t kClasses = 3;

struct Segment {
  enum class State : uint8_t { free, open, full, bad };

  State state = State::free;
  BlockClass block_class = BlockClass::data;
  bool has_new_invalid_sectors = false;  // Since it was erased, or the board was switched on.
  uint32_t good_pages = 0;
  uint32_t erased_pages = 0;  // Of the good ones.
  uint32_t valid_sectors = 0;
  uint32_t erase_count = 0;
  uint64_t programmed_at = 0;  // The NAND's sequence number.
};

class Segments {
 public:
  Segments(const FlashParameters& parameters, Chips& chips, Driver& driver);

  // At power-on, once the valid sectors are counted.
  void recover();

  std::span<const Segment> all() const { return segments_; }
  uint32_t row_of(Sector sector) const { return array_.row_of(array_.block_of(sector)); }
  Segment& segment_of(Sector sector) { return segments_[row_of(sector)]; }

  // Of a segment with no bad block.
  uint64_t most_pages() const { return uint64_t{flash_.nand.chips()} * flash_.nand.pages_per_block; }
  // In free segments.
  uint64_t free_pages() const { return free_pages_; }
  uint64_t open_pages(BlockClass block_class) const;
  // The erase count of the segment that is opened next.
  uint32_t next_wear() const { return free_.empty() ? 0 : free_.begin()->first; }

  // The first sector of the class's next page, for which it may open a segment. Then tell it how the write went.
  Sector next_page(BlockClass block_class);
  void note_written(Sector first, bool worked);

  // The segment is full, and has no valid sector. It is free once the erase is durable, so this syncs.
  void erase(uint32_t row);

  std::vector<nand::Block> blocks_with_new_invalid_sectors() const;
  void report(Statistics& statistics) const;

 private:
  struct Head {
    std::optional<uint32_t> row;
    nand::Chip next_chip = 0;
  };

  Head& head_of(BlockClass block_class) { return heads_[static_cast<size_t>(block_class)]; }
  bool needs_erase(nand::Block block) const;
  bool recount(uint32_t row);
  void set_free(uint32_t row);
  void open(uint32_t row, BlockClass block_class);

  const FlashParameters& flash_;
  Chips& chips_;
  Driver& driver_;
  const nand::NandParameters& array_;
  std::vector<Segment> segments_;
  std::set<std::pair<uint32_t, uint32_t>> free_;  // Erase count, and row.
  uint64_t free_pages_ = 0;
  std::array<Head, kClasses> heads_;
};

}  // namespace hwfs::device::flash
