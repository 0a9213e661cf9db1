#include "device/nand/nand_array.h"

namespace hwfs::device::nand {
namespace {

enum class Chance : uint8_t { factory_bad, endurance, program_failure };

// A number in [0, 1) that is always the same for the same arguments; the mixing is SplitMix64's.
double draw(const NandParameters& nand, Chance chance, uint64_t index) {
  uint64_t bits = (index * 4 + static_cast<uint64_t>(chance) + (uint64_t{nand.seed} << 32)) * 0x9E3779B97F4A7C15;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
  return static_cast<double>((bits ^ bits >> 31) >> 11) * 0x1p-53;
}

// The rated endurance is a promise, so each block lasts between once and twice as long.
bool is_worn_out(const NandParameters& nand, Block block, uint32_t erase_count) {
  return erase_count > nand.endurance * (1 + draw(nand, Chance::endurance, block));
}

}  // namespace

bool is_factory_bad(const NandParameters& nand, Block block) {
  return nand.factory_bad_share > 0 && draw(nand, Chance::factory_bad, block) < nand.factory_bad_share;
}

uint64_t count_factory_bad(const NandParameters& nand, Block first, uint64_t count) {
  uint64_t bad = 0;
  for (uint64_t i = 0; i < count && nand.factory_bad_share > 0; ++i) bad += is_factory_bad(nand, first + i) ? 1 : 0;
  return bad;
}

NandArray::NandArray(const NandParameters& parameters, std::unique_ptr<NandFile> file)
    : nand_(parameters), file_(std::move(file)), factory_bad_blocks_(count_factory_bad(nand_, 0, nand_.blocks())) {}

uint32_t NandArray::power_on(const std::function<void(const StoredPage&)>& visit) {
  if (!file_) return 0;
  for (uint32_t row = 0; row < file_->rows_in_use(); ++row) {
    for (Chip chip = 0; chip < nand_.chips(); ++chip) {
      const Block block = nand_.block_at(chip, row);
      const StoredBlock stored = file_->load_block(block);
      const Page first = nand_.first_page(block);
      blocks_.edit(block) = {stored.record, stored.pages.empty() ? 0 : stored.pages.back().page - first + 1};
      note_wear(stored.record, stored.record.erase_count);
      for (const StoredPage& page : stored.pages) {
        if (!stored.obsolete[page.page - first]) visit(page);
      }
    }
  }
  sequence_ = file_->last_sequence();
  return file_->rows_in_use();
}

Health NandArray::health(Block block) const {
  return is_factory_bad(nand_, block) ? Health::bad : blocks_.get(block).record.health;
}

void NandArray::require_programmed(Page page) const {
  if (page % nand_.pages_per_block >= programmed_pages(nand_.block_of(page))) {
    fail_io(EINVAL, "NAND page {} is read, but is erased", page);
  }
}

void NandArray::read(Page page, uint64_t skip_bytes, Bytes into) {
  require(skip_bytes + into.size() <= nand_.page_bytes);
  if (!file_) return zero_bytes(into);
  require_programmed(page);
  file_->read_page(page, skip_bytes, into);
}

Spare NandArray::read_spare(Page page) {
  require_programmed(page);
  return file_ ? file_->read_spare(page) : Spare{};
}

bool NandArray::program(Page page, ConstBytes data, const Spare& spare) {
  require(page < nand_.pages() && (!file_ || data.size() == nand_.page_bytes));
  const Block block = nand_.block_of(page);
  BlockState& state = blocks_.edit(block);
  if (const Page next = nand_.first_page(block) + state.programmed_pages; page != next) {
    fail_io(EINVAL, "NAND page {} is programmed {}", page, page < next ? "again without an erase" : "out of order");
  }
  if (health(block) != Health::good) return false;
  if (state.programmed_pages == 0 && unsettled_.contains(block)) sync();
  if (nand_.program_failure_rate > 0 &&
      draw(nand_, Chance::program_failure, ++sequence_) < nand_.program_failure_rate) {
    state.record.health = Health::failing;
    unsettled_.insert(block);
    return false;
  }
  ++sequence_;
  if (file_) file_->write_page({page, spare, sequence_}, data);
  ++state.programmed_pages;
  ++pages_programmed_;
  return true;
}

bool NandArray::erase(Block block) {
  require(block < nand_.blocks());
  if (health(block) == Health::bad) return false;
  BlockState& state = blocks_.edit(block);
  BlockRecord& record = state.record;
  state.programmed_pages = 0;
  record.erased_at = ++sequence_;
  if (is_worn_out(nand_, block, ++record.erase_count) || record.health == Health::failing) record.health = Health::bad;
  ++blocks_erased_;
  note_wear(record, 1);
  unsettled_.insert(block);
  return record.health == Health::good;
}

void NandArray::note_wear(const BlockRecord& record, uint32_t new_erases) {
  lifetime_erases_ += new_erases;
  most_erases_ = std::max(most_erases_, record.erase_count);
  if (record.health == Health::bad) ++grown_bad_blocks_;
}

// Block ages and random failures depend on sequence numbers, so these advance with or without a file.
void NandArray::sync() {
  if (file_) file_->sync();
  for (const Block block : unsettled_) {
    ++sequence_;
    if (file_) file_->write_block(block, blocks_.edit(block).record, sequence_, {});
  }
  if (file_) file_->sync();
  unsettled_.clear();
}

void NandArray::power_off(const std::vector<Block>& blocks, const std::function<bool(Page)>& is_obsolete) {
  sync();
  if (!file_) return;
  for (const Block block : blocks) {
    std::vector<bool> obsolete(programmed_pages(block));
    for (uint32_t i = 0; i < obsolete.size(); ++i) obsolete[i] = is_obsolete(nand_.first_page(block) + i);
    file_->write_block(block, blocks_.edit(block).record, ++sequence_, obsolete);
  }
  file_->close();
}

void NandArray::report(Statistics& statistics) const {
  statistics.add("flash.page_bytes", nand_.page_bytes);
  statistics.add("flash.blocks", nand_.blocks());
  statistics.add("flash.pages_programmed", pages_programmed_);
  statistics.add("flash.blocks_erased", blocks_erased_);
  statistics.add("wear.mean_erases", share(static_cast<double>(lifetime_erases_),
                                           static_cast<double>(nand_.blocks() - factory_bad_blocks_)));
  statistics.add("wear.most_erases", uint64_t{most_erases_});
  statistics.add("wear.factory_bad_blocks", factory_bad_blocks_);
  statistics.add("wear.grown_bad_blocks", grown_bad_blocks_);
}

}  // namespace hwfs::device::nand
