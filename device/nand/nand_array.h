// What NAND chips hold, and the rules that they enforce; NandScheduler says how long it all takes.
//
// A page is programmed once between erases, and a block's pages in order. Breaking a rule throws, and changes nothing.
//
// After a power cut, any page programmed since the last sync() may be missing. An erase is "unsettled" until the next
// sync(), and leaves the old pages alone till then: so an erase is never durable before the copies that GC made of
// those pages.
#pragma once

#include <functional>
#include <set>

#include "device/nand/nand_file.h"
#include "device/sparse_array.h"
#include "device/statistics.h"

namespace hwfs::device::nand {

// Marked bad by the maker. It follows from the seed, and is stored nowhere.
bool is_factory_bad(const NandParameters& nand, Block block);
uint64_t count_factory_bad(const NandParameters& nand, Block first, uint64_t count);

class NandArray {
 public:
  // With no file there is no payload: buffers are ignored, and spare areas read as zeros.
  NandArray(const NandParameters& parameters, std::unique_ptr<NandFile> file);

  const NandParameters& parameters() const { return nand_; }
  bool has_payload() const { return file_ != nullptr; }

  // Once, before anything else. Shows each page that is whole and not marked obsolete, row by row, and returns how many
  // rows of blocks may have been used.
  uint32_t power_on(const std::function<void(const StoredPage&)>& visit);

  Health health(Block block) const;
  uint32_t erase_count(Block block) const { return blocks_.get(block).record.erase_count; }
  uint64_t erased_at(Block block) const { return blocks_.get(block).record.erased_at; }
  uint32_t programmed_pages(Block block) const { return blocks_.get(block).programmed_pages; }

  // That of the latest program or erase.
  uint64_t sequence() const { return sequence_; }

  void read(Page page, uint64_t skip_bytes, Bytes into);
  // Lets the host's disk read the page while the modelled chip does. It takes no modelled time.
  void prefetch(Page page) {
    if (file_) file_->prefetch_page(page);
  }
  Spare read_spare(Page page);

  // These two return false if the block has failed.
  [[nodiscard]] bool program(Page page, ConstBytes data, const Spare& spare);
  [[nodiscard]] bool erase(Block block);

  size_t unsettled_blocks() const { return unsettled_.size(); }
  void sync();

  // A clean shutdown. Pages that `is_obsolete` picks in these blocks are not shown at the next power-on.
  void power_off(const std::vector<Block>& blocks, const std::function<bool(Page)>& is_obsolete);

  uint64_t pages_programmed() const { return pages_programmed_; }
  void report(Statistics& statistics) const;

 private:
  struct BlockState {
    BlockRecord record;
    uint32_t programmed_pages = 0;
  };

  void require_programmed(Page page) const;
  void note_wear(const BlockRecord& record, uint32_t new_erases);

  NandParameters nand_;
  std::unique_ptr<NandFile> file_;
  SparseArray<BlockState> blocks_;
  std::set<Block> unsettled_;  // Their records have changed.
  uint64_t sequence_ = 0;

  uint64_t pages_programmed_ = 0;
  uint64_t blocks_erased_ = 0;
  uint64_t lifetime_erases_ = 0;
  uint32_t most_erases_ = 0;
  uint64_t grown_bad_blocks_ = 0;
  uint64_t factory_bad_blocks_;
};

}  // namespace hwfs::device::nand
