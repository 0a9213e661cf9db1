#include "core/check/undo.h"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>

#include "core/check/checker.h"
#include "core/volume/labels.h"
#include "device/base/crc32c.h"
#include "device/raid/mirroring.h"

namespace hwfs::check {
namespace {

using device::Request;

constexpr uint64_t kPageBytes = 4096;
constexpr uint32_t kVersion = 1;
constexpr uint32_t kStartMagic = magic_word("HWUN");
constexpr uint32_t kPageMagic = magic_word("HWUP");
constexpr uint32_t kEndMagic = magic_word("HWUE");

// Every record is this header and a page, sealed together.
struct RecordHeader {
  uint32_t magic = 0;
  uint32_t crc = 0;
  uint32_t version = kVersion;
  uint32_t member = 0;  // From 1, for a page of one of a mirror's members. It follows that page of them all.
  uint64_t value = 0;   // The device's size, a page's offset, or the CRC of the saved pages' new contents.
};
static_assert(sizeof(RecordHeader) == 24);
constexpr uint64_t kRecordBytes = sizeof(RecordHeader) + kPageBytes;

ByteVector encode_record(uint32_t magic, uint64_t value, ConstBytes page = {}, uint32_t member = 0) {
  ByteVector record(kRecordBytes);
  store(record, 0, RecordHeader{.member = member, .value = value});
  copy_bytes(page, Bytes(record).subspan(sizeof(RecordHeader)));
  seal(record, magic);
  return record;
}

struct PageCopy {
  device::CopyNumber number;
  ByteVector bytes;
};

// Returns each readable copy of the page, and throws if there is none. The device's last page may be short.
std::vector<PageCopy> read_page(device::RequestQueue& queue, device::Device& device, uint64_t offset_bytes) {
  const uint64_t length_bytes = std::min(kPageBytes, device.geometry().size_bytes - offset_bytes);
  std::vector<PageCopy> copies;
  device::RequestQueue::Ticket read;
  for (const device::CopyNumber number : device::copies_of(device, {offset_bytes, length_bytes})) {
    ByteVector page(length_bytes);
    read = queue.start(Request::read(offset_bytes, page).for_copy(number));
    if (queue.outcome(read) == 0) copies.push_back({number, std::move(page)});
  }
  if (copies.empty()) queue.finish(read);
  return copies;
}

uint32_t crc_of_pages(device::RequestQueue& queue, device::Device& device, const std::set<uint64_t>& offsets) {
  uint32_t crc = 0;
  for (const uint64_t offset_bytes : offsets) {
    for (const PageCopy& copy : read_page(queue, device, offset_bytes)) crc = crc32c(copy.bytes, crc);
  }
  return crc;
}

// Zeros if no label can be used, and then the repair writes nothing.
Uuid volume_to_repair(device::Device& device) {
  try {
    Report unused;
    return check_labels(device, unused).uuid;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage) throw;
    return {};
  }
}

// A foreign label beside one of ours proves nothing: it may be the very damage that was repaired.
bool holds_another_volume(device::Device& device, const Uuid& ours) {
  std::set<Uuid> found;
  for (size_t copy = 0; copy < format::kCopies; ++copy) {
    const ByteVector label = volume::read_label_bytes(device, copy);
    if (is_sealed(label, format::kLabelMagic)) found.insert(load<format::Label>(label).uuid);
  }
  return !found.empty() && !found.contains(ours);
}

}  // namespace

UndoRecorder::UndoRecorder(device::Device& device, std::string path)
    : queue_(device),
      mirroring_(device.mirroring()),
      size_bytes_(device.geometry().size_bytes),
      volume_(volume_to_repair(device)),
      path_(std::move(path)),
      file_(open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) {
  if (!file_) refuse(errno, "cannot create the undo file {}: {}; choose a new name", path_, errno_text(errno));
  try {
    append(encode_record(kStartMagic, size_bytes_, bytes_of(volume_)));
  } catch (const Error&) {
    unlink(path_.c_str());
    throw;
  }
  const Descriptor directory(open(std::filesystem::absolute(path_).parent_path().c_str(), O_RDONLY | O_CLOEXEC));
  if (directory) fsync(directory.get());
}

UndoRecorder::~UndoRecorder() {
  if (saved_.empty()) unlink(path_.c_str());
}

void UndoRecorder::finish() { append(encode_record(kEndMagic, crc_of_pages(queue_, *this, saved_))); }

int UndoRecorder::perform(const Request& request) {
  try {
    const bool changes =
        request.operation == device::Operation::write || request.operation == device::Operation::discard;
    if (changes) save_pages(request);
    queue_.run(request);
    return 0;
  } catch (const Error& error) {
    return error.code();
  }
}

void UndoRecorder::save_pages(const Request& request) {
  ByteVector records;
  std::set<uint64_t> offsets;
  for (uint64_t at = round_down(request.offset_bytes, kPageBytes); at < request.end_bytes(); at += kPageBytes) {
    if (saved_.contains(at)) continue;
    const std::vector<PageCopy> copies = read_page(queue_, *this, at);
    std::ranges::copy(encode_record(kPageMagic, at, copies[0].bytes), std::back_inserter(records));
    for (const auto& [number, bytes] : copies) {
      if (bytes != copies[0].bytes)
        std::ranges::copy(encode_record(kPageMagic, at, bytes, number + 1), std::back_inserter(records));
    }
    offsets.insert(at);
  }
  if (!records.empty()) append(records);
  saved_.merge(offsets);
}

void UndoRecorder::append(ConstBytes bytes) {
  int code = file_.write_at(file_bytes_, bytes);
  if (code == 0 && fdatasync(file_.get()) != 0) code = errno;
  if (code != 0) {
    failure_ = fmt::format("cannot write the undo file {}: {}; put it on another disk", path_, errno_text(code));
    fail_io(code, "{}", failure_);
  }
  file_bytes_ += bytes.size();
}

uint64_t apply_undo(device::Device& device, const std::string& path, bool force) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) refuse(errno, "cannot open the undo file {}: {}; check the path", path, errno_text(errno));
  ByteVector record(kRecordBytes);
  const auto read_record = [&](uint64_t index, uint32_t magic) -> std::optional<uint64_t> {
    if (file.read_at(index * kRecordBytes, record) != 0 || !is_sealed(record, magic)) return std::nullopt;
    const auto header = load<RecordHeader>(record);
    return header.version == kVersion ? std::optional(header.value) : std::nullopt;
  };
  const uint64_t size_bytes = device.geometry().size_bytes;
  const std::optional<uint64_t> recorded_bytes = read_record(0, kStartMagic);
  if (!recorded_bytes) refuse(EINVAL, "{} is not an undo file that this program can read; check the path", path);
  if (recorded_bytes != size_bytes) refuse(EINVAL, "{} is for a device of another size; check both paths", path);
  if (holds_another_volume(device, load<Uuid>(record, sizeof(RecordHeader)))) {
    refuse(EINVAL, "{} is for another volume; check both paths", path);
  }

  std::set<uint64_t> offsets;
  uint64_t records = 0;
  for (; const std::optional<uint64_t> offset = read_record(records + 1, kPageMagic); ++records) {
    const uint32_t member = load<RecordHeader>(record).member;
    const bool is_new = offsets.insert(*offset).second;
    if (*offset >= size_bytes || is_new != (member == 0) || member > device::kRebuildingCopies ||
        (member != 0 && device.mirroring() == nullptr))
      refuse(EINVAL, "{} names an impossible page, and cannot be applied", path);
  }
  device::RequestQueue queue(device);
  const std::optional<uint64_t> crc = read_record(records + 1, kEndMagic);
  if (!force && !crc) {
    refuse(EINVAL, "{} is damaged, or its repair did not end; use -f to put back the pages that it has", path);
  }
  if (!force && crc != crc_of_pages(queue, device, offsets)) {
    refuse(EINVAL, "the device is not as the repair of {} left it, so undoing that would do harm; -f does it anyway",
           path);
  }
  for (uint64_t index = 1; index <= records; ++index) {
    const std::optional<uint64_t> offset = read_record(index, kPageMagic);
    if (!offset || !offsets.contains(*offset)) fail_io(EIO, "{} changed while it was being applied", path);
    const uint32_t member = load<RecordHeader>(record).member;
    const ConstBytes page =
        ConstBytes(record).subspan(sizeof(RecordHeader), std::min(kPageBytes, size_bytes - *offset));
    queue.run(Request::write(*offset, page).for_copy(member == 0 ? device::kAnyCopy : member - 1));
  }
  queue.run(Request::flush());
  return offsets.size();
}

}  // namespace hwfs::check
