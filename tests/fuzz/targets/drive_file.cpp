// The input is either the parameters in a drive file's header, or patches to the state, block records and spare areas
// of an SSD or a flash board that has been used. CRCs are made right.
#include "core/base/crc32c.h"
#include "device/flash/flash.h"
#include "device/nand/drive_header.h"
#include "device/request_queue.h"
#include "device/ssd/ssd.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/memory_device.h"
#include "tests/fuzz/patcher.h"

namespace hwfs::fuzz {
namespace {

using device::Request;
using device::nand::kDriveHeaderBytes;

constexpr uint64_t kPageBytes = 512;
constexpr uint64_t kPages = 48;
constexpr uint64_t kRecordBytes = 32;  // Of the header's fixed part, the state and a spare area.
constexpr uint64_t kTextLengthAt = 12;

void use_drive(MemoryImage& file, const std::string& name, const device::OpenOptions& options) {
  device::EventClock clock;
  const auto open = name.starts_with("ssd:") ? device::ssd::open_in_file : device::flash::open_in_file;
  const auto drive =
      open(std::make_unique<MemoryDevice>(file), device::SystemReader::read_name(name).device, options, clock);
  device::RequestQueue queue(*drive);
  ByteVector bytes(std::min(kPages * kPageBytes, drive->geometry().size_bytes));
  queue.run(Request::read(0, bytes));
  if (options.access == device::Access::read_only) return;
  for (uint64_t i = 0; i < 2 * kPages; ++i) {
    queue.run(Request::write(i * i % 47 * kPageBytes, ConstBytes(bytes).first(kPageBytes),
                             static_cast<device::BlockClass>(i % 3)));
    if (i % 16 == 0) queue.run(Request::flush());
  }
  queue.run(Request::discard(0, 4 * kPageBytes));
}

class Sample {
 public:
  explicit Sample(const std::string& name) {
    use_drive(file_, name + ",nand.pages_per_block=4,nand.buses=2,nand.chips_per_bus=1",
              {.create_bytes = kPages * kPageBytes});
    // The records are found by their CRCs.
    for (uint64_t at = kDriveHeaderBytes; at + 2 * kRecordBytes <= file_.size_bytes(); at += kRecordBytes) {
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

 private:
  static uint32_t spare_crc(const MemoryImage& file, Region spare) {
    return crc32c(read_region(file, {spare.offset_bytes + 4, spare.length_bytes - 4}));
  }
  bool is_spare(Region region) const { return load<uint32_t>(read_region(file_, region)) == spare_crc(file_, region); }

  MemoryImage file_;
  std::vector<Region> records_;
  std::optional<Patcher> patcher_;
};

const Sample& sample(bool is_board) {
  static const Sample ssd("ssd:,nand.page=512,interface=direct");
  static const Sample board("flash:,nand.page=1K,sector=512");
  return is_board ? board : ssd;
}

}  // namespace

std::vector<std::string> seeds() {
  return {'\0' + sample(false).parameters(), '\1' + Patcher::no_change(), '\2' + sample(true).parameters(),
          '\3' + Patcher::no_change()};
}

void run(ConstBytes input) {
  const auto choice = take<uint8_t>(input);
  const bool is_header = (choice & 1) == 0;
  const bool is_board = (choice & 2) != 0;
  MemoryImage file = is_header ? sample(is_board).with_parameters(input) : sample(is_board).patched(input);
  use_drive(file, is_board ? "flash:" : "ssd:",
            {.access = is_header ? device::Access::read_only : device::Access::read_write});
}

}  // namespace hwfs::fuzz
