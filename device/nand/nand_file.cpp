#include "device/nand/nand_file.h"

#include <utility>

#include "device/base/crc32c.h"
#include "device/nand/drive_header.h"

namespace hwfs::device::nand {
namespace {

constexpr uint32_t kStateMagic = magic_word("HWDS");
constexpr uint32_t kBlockMagic = magic_word("HWDB");
constexpr uint64_t kStateSpacingBytes = 4 * kKiB;
constexpr uint64_t kBatchBytes = 64 * kKiB;
constexpr uint64_t kBlockRecordsAt = kDriveHeaderBytes + 2 * kStateSpacingBytes;

struct StateBytes {
  uint32_t magic;
  uint32_t crc;
  uint64_t updates;
  uint64_t durable_sequence;
  uint32_t rows_in_use;
  uint32_t reserved;
};

// A bit for each obsolete page follows it.
struct BlockBytes {
  uint32_t magic;
  uint32_t crc;
  uint64_t sequence;
  uint64_t erased_at;
  uint32_t erase_count;
  uint32_t health;
};

struct SpareBytes {
  uint32_t crc;
  uint32_t data_crc;
  uint64_t sequence;
  uint64_t version;
  uint32_t logical_page;
  uint32_t flags;

  uint32_t right_crc() const { return crc32c(bytes_of(*this).subspan(sizeof(crc))); }
};

static_assert(sizeof(StateBytes) == 32 && sizeof(BlockBytes) == 32 && sizeof(SpareBytes) == 32);

uint64_t state_at(uint64_t updates) { return kDriveHeaderBytes + updates % 2 * kStateSpacingBytes; }

}  // namespace

bool starts_with_state(ConstBytes bytes) {
  return bytes.size() >= sizeof(StateBytes) && is_sealed(bytes.first(sizeof(StateBytes)), kStateMagic);
}

NandFile::Layout::Layout(const NandParameters& nand)
    : block_record_bytes(sizeof(BlockBytes) + round_up(nand.pages_per_block, 256) / 8),
      spares_at(round_up(kBlockRecordsAt + 2 * nand.blocks() * block_record_bytes, 4 * kKiB)),
      pages_at(round_up(spares_at + nand.pages() * sizeof(SpareBytes), 64 * kKiB)),
      end(pages_at + nand.pages() * nand.page_bytes) {}

uint64_t NandFile::size_bytes(const NandParameters& nand) { return Layout(nand).end; }

NandFile::NandFile(std::unique_ptr<Device> file, const NandParameters& nand)
    : file_(std::move(file)),
      queue_(*file_),
      nand_(nand),
      layout_(nand),
      batches_(nand.chips()),
      next_pages_(nand.chips()) {
  load_state();
}

void NandFile::load_state() {
  uint32_t mangled = 0;
  for (uint64_t copy = 0; copy < 2; ++copy) {
    std::array<std::byte, sizeof(StateBytes)> bytes{};
    queue_.run(Request::read(state_at(copy), bytes));
    const auto state = load<StateBytes>(bytes);
    if (!is_sealed(bytes, kStateMagic)) {
      mangled += is_zero(bytes) ? 0 : 1;
    } else if (state.updates > state_updates_) {
      state_updates_ = state.updates;
      durable_sequence_ = last_sequence_ = state.durable_sequence;
      rows_in_use_ = std::min(state.rows_in_use, nand_.blocks_per_chip);
    }
  }
  // No power cut damages both copies of the state. If both are bad, scanning every row loses nothing.
  if (mangled == 2) rows_in_use_ = nand_.blocks_per_chip;
}

// Always straight after a flush, so the other copy is durable.
void NandFile::write_state() {
  std::array<std::byte, kStateSpacingBytes> sector{};  // A whole one need not wait for the sector journal.
  store(sector, 0, StateBytes{0, 0, ++state_updates_, durable_sequence_, rows_in_use_, 0});
  seal(Bytes(sector).first(sizeof(StateBytes)), kStateMagic);
  queue_.run(Request::write(state_at(state_updates_), sector));
}

void NandFile::load_block_record(Block block, StoredBlock& stored) {
  ByteVector copies(2 * layout_.block_record_bytes);
  queue_.run(Request::read(kBlockRecordsAt + block * copies.size(), copies));
  uint64_t newest = 0;
  for (uint8_t copy = 0; copy < 2; ++copy) {
    const Bytes bytes = Bytes(copies).subspan(copy * layout_.block_record_bytes, layout_.block_record_bytes);
    const auto fixed = load<BlockBytes>(bytes);
    if (!is_sealed(bytes, kBlockMagic) || fixed.sequence <= newest) continue;
    newest = fixed.sequence;
    const auto health = static_cast<Health>(std::min(fixed.health, static_cast<uint32_t>(Health::bad)));
    stored.record = {fixed.erased_at, fixed.erase_count, health, static_cast<uint8_t>(1 - copy)};
    for (size_t i = 0; i < stored.obsolete.size(); ++i) {
      stored.obsolete[i] = (load<uint8_t>(bytes, sizeof(fixed) + i / 8) >> i % 8 & 1) != 0;
    }
  }
  last_sequence_ = std::max(last_sequence_, newest);
}

StoredBlock NandFile::load_block(Block block) {
  StoredBlock stored{.obsolete = std::vector<bool>(nand_.pages_per_block)};
  load_block_record(block, stored);
  std::vector<SpareBytes> spares(nand_.pages_per_block);
  Page page = nand_.first_page(block);
  queue_.run(Request::read(layout_.spares_at + page * sizeof(SpareBytes), std::as_writable_bytes(std::span(spares))));
  ByteVector data;
  for (auto spare = spares.begin(); spare != spares.end(); ++spare, ++page) {
    if (spare->sequence <= stored.record.erased_at || spare->crc != spare->right_crc()) continue;
    last_sequence_ = std::max(last_sequence_, spare->sequence);
    if (spare->sequence > durable_sequence_) {
      data.resize(nand_.page_bytes);
      read_page(page, 0, data);
      if (crc32c(data) != spare->data_crc) {
        torn_pages_.push_back(page);
        continue;
      }
    }
    stored.pages.push_back({page, {spare->logical_page, spare->version, spare->flags}, spare->sequence});
  }
  return stored;
}

void NandFile::read_page(Page page, uint64_t skip_bytes, Bytes into) {
  if (const Batch& batch = batch_of(page); batch.holds(page)) {
    return copy_bytes(
        ConstBytes(batch.pages).subspan((page - batch.first) * nand_.page_bytes + skip_bytes, into.size()), into);
  }
  queue_.run(Request::read(layout_.pages_at + page * nand_.page_bytes + skip_bytes, into));
}

// The host reads ahead by itself for a chip that is read in order.
void NandFile::prefetch_page(Page page) {
  if (std::exchange(next_pages_[nand_.chip_of(nand_.block_of(page))], page + 1) != page)
    file_->prefetch(layout_.pages_at + page * nand_.page_bytes, nand_.page_bytes);
}

Spare NandFile::read_spare(Page page) {
  SpareBytes spare{};
  if (const Batch& batch = batch_of(page); batch.holds(page)) {
    spare = load<SpareBytes>(batch.spares, (page - batch.first) * sizeof(spare));
  } else {
    queue_.run(Request::read(layout_.spares_at + page * sizeof(spare), std::as_writable_bytes(std::span(&spare, 1))));
  }
  return {spare.logical_page, spare.version, spare.flags};
}

void NandFile::write_page(const StoredPage& page, ConstBytes data) {
  prepare_to_write(nand_.block_of(page.page));
  SpareBytes spare{0, crc32c(data), page.sequence, page.spare.version, page.spare.logical_page, page.spare.flags};
  spare.crc = spare.right_crc();
  Batch& batch = batch_of(page.page);
  if (page.page != batch.first + batch.count || batch.pages.size() >= kBatchBytes) {
    write_batch(batch);
    batch.first = page.page;
  }
  batch.pages.insert(batch.pages.end(), data.begin(), data.end());
  batch.spares.resize(batch.spares.size() + sizeof(spare));
  store(batch.spares, batch.count++ * sizeof(spare), spare);
  unsynced_ = true;
  last_sequence_ = page.sequence;
}

void NandFile::write_batch(Batch& batch) {
  if (batch.count == 0) return;
  write(layout_.pages_at + batch.first * nand_.page_bytes, batch.pages);
  write(layout_.spares_at + batch.first * sizeof(SpareBytes), batch.spares);
  batch.count = 0;
  batch.pages.clear();
  batch.spares.clear();
}

void NandFile::write_block(Block block, BlockRecord& record, uint64_t sequence, const std::vector<bool>& obsolete) {
  prepare_to_write(block);
  ByteVector bytes(layout_.block_record_bytes);
  store(bytes, 0,
        BlockBytes{0, 0, sequence, record.erased_at, record.erase_count, static_cast<uint32_t>(record.health)});
  for (size_t i = 0; i < obsolete.size(); ++i) {
    if (obsolete[i]) bytes[sizeof(BlockBytes) + i / 8] |= std::byte{1} << i % 8;
  }
  seal(bytes, kBlockMagic);
  write(kBlockRecordsAt + (uint64_t{2} * block + record.next_copy) * bytes.size(), bytes);
  record.next_copy ^= 1;
  last_sequence_ = sequence;
}

void NandFile::prepare_to_write(Block block) {
  if (!std::exchange(written_, true)) {
    // Torn pages would be trusted once the durable sequence number had passed them. And what was found at power-on may
    // still be in the host's page cache alone, if the last program was killed.
    for (const Page page : torn_pages_) write(layout_.spares_at + page * sizeof(SpareBytes), bytes_of(SpareBytes{}));
    queue_.run(Request::flush());
  }
  if (const uint32_t row = nand_.row_of(block); row >= rows_in_use_) {
    constexpr uint32_t kFewestNewRows = 64;
    queue_.run(Request::flush());
    rows_in_use_ = std::min(row + std::max(kFewestNewRows, row / 2), nand_.blocks_per_chip);
    write_state();
    queue_.run(Request::flush());
  }
}

void NandFile::write(uint64_t offset_bytes, ConstBytes bytes) {
  unsynced_ = true;
  queue_.run(Request::write(offset_bytes, bytes));
}

void NandFile::sync() {
  if (!unsynced_) return;
  for (Batch& batch : batches_) write_batch(batch);
  queue_.run(Request::flush());
  unsynced_ = false;
  durable_sequence_ = last_sequence_;
  write_state();
}

void NandFile::close() {
  sync();
  if (written_) queue_.run(Request::flush());
}

}  // namespace hwfs::device::nand
