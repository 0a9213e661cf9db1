#include "device/nand/sector_journal.h"

#include <isa-l/crc64.h>

#include "device/base/crc32c.h"

namespace hwfs::device::nand {
namespace {

constexpr uint32_t kJournalMagic = magic_word("HWDJ");

// The sectors' images follow it.
struct RecordHeader {
  uint32_t magic;
  uint32_t crc;
  uint64_t sequence;
  uint64_t images_crc;
  uint32_t count;
  uint32_t reserved;
  std::array<uint64_t, SectorJournal::kMostSectors> sectors;
};
static_assert(sizeof(RecordHeader) == kHostSectorBytes);

// Not CRC-32C, which cannot tell apart two pages that each end in their own.
uint64_t crc64(ConstBytes bytes) {
  return crc64_ecma_refl(0, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

}  // namespace

void SectorJournal::write_empty(Device& file, uint64_t journal_at) {
  for (const uint64_t at : {journal_at, journal_at + kRecordBytes})
    RequestQueue(file).run(Request::write(at, bytes_of(RecordHeader{})));
}

SectorJournal::SectorJournal(std::unique_ptr<Device> file, uint64_t journal_at)
    : file_(std::move(file)), queue_(*file_), journal_at_(journal_at) {
  load_records();
}

// If this fails, the file is as a power cut would have left it.
SectorJournal::~SectorJournal() {
  if (!is_recovered_ || flush_error_ != 0) return;
  code_of([&] {
    if (!images_.empty()) commit();
    if (!recorded_[0].empty() || !recorded_[1].empty()) clear_records();
  });
}

int SectorJournal::perform(const Request& request) {
  if (request.operation == Operation::read) return code_of([&] { read(request.offset_bytes, request.into); });
  if (flush_error_ != 0) return flush_error_;
  if (request.operation == Operation::write) return code_of([&] { write(request); });
  require(request.operation == Operation::flush);
  return code_of([&] { is_recovered_ && !images_.empty() ? commit() : flush(); });
}

void SectorJournal::read(uint64_t offset_bytes, Bytes into) {
  queue_.run(Request::read(offset_bytes, into));
  const uint64_t end = offset_bytes + into.size();
  for (auto image = images_.lower_bound(offset_bytes / kHostSectorBytes);
       image != images_.end() && image->first * kHostSectorBytes < end; ++image) {
    const uint64_t image_at = image->first * kHostSectorBytes;
    const uint64_t begin = std::max(image_at, offset_bytes);
    copy_bytes(
        ConstBytes(image->second.bytes).subspan(begin - image_at, std::min(end, image_at + kHostSectorBytes) - begin),
        into.subspan(begin - offset_bytes));
  }
}

void SectorJournal::write(const Request& request) {
  if (!is_recovered_) recover();
  const auto can_go_straight = [&](uint64_t skip) {
    const uint64_t at = request.offset_bytes + skip;
    return at % kHostSectorBytes == 0 && request.length_bytes - skip >= kHostSectorBytes &&
           !images_.contains(at / kHostSectorBytes) && !is_recorded(at / kHostSectorBytes);
  };
  for (uint64_t done = 0; done < request.length_bytes;) {
    uint64_t length = 0;
    while (can_go_straight(done + length)) length += kHostSectorBytes;
    if (length > 0) {
      queue_.run(request.part(done, length));
    } else {
      length =
          std::min(request.length_bytes - done, kHostSectorBytes - (request.offset_bytes + done) % kHostSectorBytes);
      write_through_image(request.part(done, length));
    }
    done += length;
  }
}

void SectorJournal::write_through_image(const Request& piece) {
  const uint64_t sector = piece.offset_bytes / kHostSectorBytes;
  const uint64_t skip_bytes = piece.offset_bytes % kHostSectorBytes;
  if (!images_.contains(sector)) {
    if (images_.size() == kMostSectors) commit();
    ByteVector bytes(kHostSectorBytes);
    queue_.run(Request::read(sector * kHostSectorBytes, bytes));
    images_[sector].bytes = std::move(bytes);
  }
  Image& image = images_[sector];
  copy_bytes(piece.from, Bytes(image.bytes).subspan(skip_bytes));
  if (skip_bytes == image.rewritten_bytes) image.rewritten_bytes += piece.length_bytes;
  // A sector that has been filled piece by piece has no flushed bytes left to lose.
  if (image.rewritten_bytes < kHostSectorBytes || is_recorded(sector)) return;
  queue_.run(Request::write(sector * kHostSectorBytes, image.bytes));
  images_.erase(sector);
}

void SectorJournal::load_records() {
  std::map<uint64_t, std::pair<RecordHeader, ByteVector>> whole;
  for (uint64_t place = 0; place < 2; ++place) {
    const uint64_t at = journal_at_ + place * kRecordBytes;
    RecordHeader header{};
    queue_.run(Request::read(at, std::as_writable_bytes(std::span(&header, 1))));
    if (!is_sealed(bytes_of(header), kJournalMagic)) continue;
    // A torn record is cleared too, lest a later write complete it.
    needs_replay_ = needs_replay_ || header.count > 0;
    if (header.count > kMostSectors || header.sequence % 2 != place) continue;
    ByteVector images(header.count * kHostSectorBytes);
    if (!images.empty()) queue_.run(Request::read(at + kHostSectorBytes, images));
    const auto is_in_file = [&](uint64_t sector) { return sector < journal_at_ / kHostSectorBytes; };
    if (crc64(images) == header.images_crc &&
        std::ranges::all_of(std::span(header.sectors).first(header.count), is_in_file))
      whole[header.sequence] = {header, std::move(images)};
  }
  for (const auto& [sequence, record] : whole) {
    const auto& [header, images] = record;
    sequence_ = sequence;
    for (size_t i = 0; i < header.count; ++i) {
      const ConstBytes image = ConstBytes(images).subspan(i * kHostSectorBytes, kHostSectorBytes);
      images_[header.sectors[i]].bytes.assign(image.begin(), image.end());
    }
  }
}

void SectorJournal::recover() {
  flush();  // What was read may be in the host's page cache alone, if the last program was killed.
  if (needs_replay_) {
    checkpoint();
    flush();
    clear_records();
  }
  is_recovered_ = true;
}

void SectorJournal::commit() {
  RecordHeader header{.sequence = sequence_ + 1};
  ByteVector record(kHostSectorBytes);
  record.reserve((1 + images_.size()) * kHostSectorBytes);
  for (const auto& [sector, image] : images_) {
    header.sectors.at(header.count++) = sector;
    record.insert(record.end(), image.bytes.begin(), image.bytes.end());
  }
  header.images_crc = crc64(ConstBytes(record).subspan(kHostSectorBytes));
  store(record, 0, header);
  seal(Bytes(record).first(kHostSectorBytes), kJournalMagic);
  queue_.run(Request::write(journal_at_ + header.sequence % 2 * kRecordBytes, record));
  flush();
  recorded_[++sequence_ % 2] = {header.sectors.begin(), header.sectors.begin() + header.count};
  checkpoint();
}

void SectorJournal::checkpoint() {
  for (const auto& [sector, image] : images_) queue_.run(Request::write(sector * kHostSectorBytes, image.bytes));
  images_.clear();
}

// Two empty records. The older one goes first, since by itself it would bring old sectors back.
void SectorJournal::clear_records() {
  commit();
  commit();
}

void SectorJournal::flush() {
  flush_error_ = code_of([&] { queue_.run(Request::flush()); });
  if (flush_error_ != 0) refuse(flush_error_);
}

}  // namespace hwfs::device::nand
