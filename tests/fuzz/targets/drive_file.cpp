// The input is the parameters in a drive file's header; or patches to the state, block records and spare areas of an
// SSD or a flash board that has been used, of either version; or patches to its sector journal. CRCs are made right.
#include <isa-l/crc64.h>

#include "device/base/crc32c.h"
#include "device/nand/drive_header.h"
#include "device/nand/sector_journal.h"
#include "device/request_queue.h"
#include "device/system/kinds.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/memory_device.h"
#include "tests/fuzz/patcher.h"

namespace hwfs::fuzz {
namespace {

using device::Request;
using device::nand::kDriveHeaderBytes;
using device::nand::kHostSectorBytes;
using device::nand::SectorJournal;

constexpr uint64_t kPageBytes = 512;
constexpr uint64_t kPages = 48;
constexpr uint64_t kRecordBytes = 32;  // Of the header's fixed part, the state and a spare area.
constexpr uint64_t kTextLengthAt = 12;
constexpr uint64_t kImagesCrcAt = 16;
constexpr uint64_t kImageCountAt = 24;

// Returns the file as it was before the drive was shut down.
MemoryImage use_drive(MemoryImage& file, const std::string& name, const device::OpenOptions& options) {
  device::EventClock clock;
  const auto open = (name.starts_with("ssd:") ? device::ssd_kind() : device::flash_kind()).open_in_file;
  const auto drive =
      open(std::make_unique<MemoryDevice>(file), device::SystemReader::read_name(name).device, options, clock);
  device::RequestQueue queue(*drive);
  ByteVector bytes(std::min(kPages * kPageBytes, drive->geometry().size_bytes));
  queue.run(Request::read(0, bytes));
  if (options.access == device::Access::read_only) return file;
  for (uint64_t i = 0; i < 2 * kPages; ++i) {
    queue.run(Request::write(i * i % 47 * kPageBytes, ConstBytes(bytes).first(kPageBytes),
                             static_cast<device::BlockClass>(i % 3)));
    if (i % 16 == 0) queue.run(Request::flush());
  }
  queue.run(Request::discard(0, 4 * kPageBytes));
  return file;
}

class Sample {
 public:
  explicit Sample(const std::string& name) {
    dirty_file_ = use_drive(file_, name + ",nand.pages_per_block=4,nand.buses=2,nand.chips_per_bus=1",
                            {.create_bytes = kPages * kPageBytes});
    const uint64_t journal_at = file_.size_bytes() - kDriveHeaderBytes - SectorJournal::kBytes;
    journal_headers_ = {{journal_at, kHostSectorBytes}, {journal_at + SectorJournal::kRecordBytes, kHostSectorBytes}};
    journal_patcher_.emplace(dirty_file_, journal_headers_);
    // The records are found by their CRCs.
    for (uint64_t at = kDriveHeaderBytes; at + 2 * kRecordBytes <= journal_at; at += kRecordBytes) {
      for (const Region region : {Region{at, kRecordBytes}, Region{at, 2 * kRecordBytes}}) {
        const ByteVector bytes = read_region(file_, region);
        if (is_sealed(bytes, load<uint32_t>(bytes)) || is_spare(region)) records_.push_back(region);
      }
    }
    patcher_.emplace(file_, records_);
  }

  std::string parameters() const {
    const ByteVector header = read_region(file_, {0, kDriveHeaderBytes});
    return std::string(as_text(header).substr(kRecordBytes, load<uint32_t>(header, kTextLengthAt)));
  }

  // The file is long enough for a large drive, and blank after its header.
  MemoryImage with_parameters(ConstBytes text) const {
    text = text.first(std::min(text.size(), kDriveHeaderBytes - kRecordBytes));
    MemoryImage file;
    file.grow(kTiB);
    file.write(0, read_region(file_, {0, kRecordBytes}));
    file.write(kTextLengthAt, bytes_of(static_cast<uint32_t>(text.size())));
    file.write(kRecordBytes, text);
    reseal(file, {0, kDriveHeaderBytes});
    return file;
  }

  MemoryImage patched(ConstBytes input) const {
    MemoryImage file = file_;
    for (const size_t index : patcher_->apply(input, file)) {
      const Region record = records_[index];
      if (is_spare(record)) {
        file.write(record.offset_bytes, bytes_of(spare_crc(file, record)));
      } else {
        reseal(file, record);
      }
    }
    return file;
  }

  MemoryImage with_patched_journal(ConstBytes input) const {
    MemoryImage file = dirty_file_;
    for (const size_t index : journal_patcher_->apply(input, file)) {
      const Region header = journal_headers_[index];
      const uint64_t count =
          std::min<uint64_t>(load<uint32_t>(read_region(file, header), kImageCountAt), SectorJournal::kMostSectors);
      const ByteVector images = read_region(file, {header.offset_bytes + kHostSectorBytes, count * kHostSectorBytes});
      const uint64_t crc = crc64_ecma_refl(0, reinterpret_cast<const unsigned char*>(images.data()), images.size());
      file.write(header.offset_bytes + kImagesCrcAt, bytes_of(crc));
      reseal(file, header);
    }
    return file;
  }

 private:
  static uint32_t spare_crc(const MemoryImage& file, Region spare) {
    return crc32c(read_region(file, {spare.offset_bytes + 4, spare.length_bytes - 4}));
  }
  bool is_spare(Region region) const { return load<uint32_t>(read_region(file_, region)) == spare_crc(file_, region); }

  MemoryImage file_;
  std::vector<Region> records_;
  std::optional<Patcher> patcher_;
  MemoryImage dirty_file_;
  std::vector<Region> journal_headers_;
  std::optional<Patcher> journal_patcher_;
};

const Sample& sample(bool is_board) {
  static const Sample ssd("ssd:,nand.page=512,interface=direct");
  static const Sample board("flash:,nand.page=1K,sector=512");
  return is_board ? board : ssd;
}

}  // namespace

std::vector<std::string> seeds() {
  return {'\0' + sample(false).parameters(), '\1' + Patcher::no_change(), '\2' + sample(true).parameters(),
          '\3' + Patcher::no_change(),       '\5' + Patcher::no_change(), '\7' + Patcher::no_change(),
          '\11' + Patcher::no_change()};
}

void run(ConstBytes input) {
  const auto choice = take<uint8_t>(input);
  const bool is_header = (choice & 1) == 0;
  const bool is_board = (choice & 2) != 0;
  const Sample& used = sample(is_board);
  const auto patched = [&] { return (choice & 4) != 0 ? used.with_patched_journal(input) : used.patched(input); };
  MemoryImage file = is_header ? used.with_parameters(input) : patched();
  if ((choice & 8) != 0) file.write(0, device::nand::with_drive_version(read_region(file, {0, kDriveHeaderBytes}), 1));
  use_drive(file, is_board ? "flash:" : "ssd:",
            {.access = is_header ? device::Access::read_only : device::Access::read_write});
}

}  // namespace hwfs::fuzz
