#include "device/nand/drive_version.h"

#include "device/nand/drive_header.h"
#include "device/nand/nand_file.h"
#include "device/nand/sector_journal.h"
#include "device/probe.h"

namespace hwfs::device::nand {
namespace {

uint64_t journal_offset_bytes(const NandParameters& array) {
  return round_up(NandFile::size_bytes(array), kHostSectorBytes);
}

// At the file's end, since nothing else can be found without the header.
uint64_t header_copy_offset_bytes(const Device& file) {
  return round_down(file.geometry().size_bytes, kHostSectorBytes) - kDriveHeaderBytes;
}

// There is one only while an upgrade is under way.
std::optional<ByteVector> read_header_copy(Device& file) {
  if (file.geometry().size_bytes < SectorJournal::kBytes) return std::nullopt;
  ByteVector copy(kDriveHeaderBytes);
  RequestQueue(file).run(Request::read(header_copy_offset_bytes(file), copy));
  return is_whole_drive_header(copy) ? std::optional(copy) : std::nullopt;
}

// Every step can be repeated. False if the file has no room for the journal.
bool upgrade(Device& file, const NandParameters& array) {
  RequestQueue queue(file);
  const ByteVector old_header = read_drive_header(file);
  const ByteVector header = with_drive_version(old_header, kDriveVersion);
  if (drive_version_in(old_header) < kDriveVersion) {
    if (code_of([&] { file.grow(drive_file_bytes(array, kDriveVersion)); }) != 0) return false;
    SectorJournal::write_empty(file, journal_offset_bytes(array));
    queue.run(Request::write(header_copy_offset_bytes(file), header));
  }
  queue.run(Request::flush());
  queue.run(Request::write(0, header));
  queue.run(Request::flush());
  // Left there, the copy would make the file look like a drive even after it was put to another use.
  queue.run(Request::write(header_copy_offset_bytes(file), ByteVector(kDriveHeaderBytes)));
  return true;
}

class UpgradingFile final : public ImmediateDevice {
 public:
  UpgradingFile(std::unique_ptr<Device> file, const NandParameters& array) : file_(std::move(file)), array_(array) {}

  Geometry geometry() const override { return {NandFile::size_bytes(array_), kQueueDepth}; }

 private:
  int perform(const Request& request) override {
    return code_of([&] {
      if (request.operation == Operation::write && !is_settled_) {
        if (upgrade(*file_, array_)) open_journal();
        is_settled_ = true;
      }
      if (!file_) refuse(EIO);
      RequestQueue(*file_).run(request);
    });
  }

  void open_journal() {
    is_settled_ = true;  // If the journal cannot be read, the file is gone with it.
    file_ = std::make_unique<SectorJournal>(std::move(file_), journal_offset_bytes(array_));
  }

  std::unique_ptr<Device> file_;
  NandParameters array_;
  bool is_settled_ = false;
};

}  // namespace

uint64_t drive_file_bytes(const NandParameters& array, uint32_t version) {
  if (version < kDriveVersion) return NandFile::size_bytes(array);
  return journal_offset_bytes(array) + SectorJournal::kBytes + kDriveHeaderBytes;
}

ByteVector read_drive_header(Device& file) {
  ByteVector header = read_start(file, kDriveHeaderBytes);
  return is_whole_drive_header(header) ? header : read_header_copy(file).value_or(header);
}

std::unique_ptr<Device> with_sector_journal(std::unique_ptr<Device> file, const NandParameters& array) {
  if (drive_version_in(read_drive_header(*file)) < kDriveVersion || read_header_copy(*file))
    return std::make_unique<UpgradingFile>(std::move(file), array);
  return std::make_unique<SectorJournal>(std::move(file), journal_offset_bytes(array));
}

}  // namespace hwfs::device::nand
