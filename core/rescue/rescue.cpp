#include "core/rescue/rescue.h"

#include "core/check/repair.h"

namespace hwfs::rescue {
namespace {

constexpr uint64_t kReaderCacheBytes = 16 * kMiB;
constexpr uint64_t kSectorBytes = 512;

std::string_view reason_for(Doubt doubt) {
  switch (doubt) {
    case Doubt::bad_checksum: return "they fail their checksum";
    case Doubt::bad_pointers: return "the slot or inode block that leads to them fails its checksum";
    case Doubt::unverified: return "their checksums were overwritten";
    case Doubt::unreadable: return "the device cannot read them all, and zeros stand for those";
    case Doubt::cut_off: return "they reach past the end of the image, and zeros stand for those";
    case Doubt::unmapped: return "their pointers are lost, and zeros stand for them";
    case Doubt::lost: break;
  }
  return "a repair gave them up, and zeros stand for them";
}

void add_doubt(DoubtfulRanges& doubts, const DoubtfulRange& range) {
  if (doubts.empty() || doubts.back().end_bytes() != range.offset_bytes || doubts.back().doubt != range.doubt)
    return doubts.push_back(range);
  doubts.back().length_bytes += range.length_bytes;
}

std::optional<format::FileExtent> try_to_locate(posix::Stack& stack, posix::FileId file, uint64_t offset_bytes) {
  std::optional<format::FileExtent> extent;
  code_of([&] { extent = stack.trees.open(file.snapshot).files.locate(file.slot, offset_bytes); });
  return extent;
}

bool can_read(posix::Stack& stack, posix::FileId file, uint64_t offset_bytes, Bytes into) {
  return code_of([&] { stack.trees.open(file.snapshot).files.read(file.slot, offset_bytes, into); }) == 0;
}

}  // namespace

std::string describe(const DoubtfulRange& range) {
  return fmt::format("bytes {} to {} are doubtful: {}", range.offset_bytes, range.end_bytes() - 1,
                     reason_for(range.doubt));
}

Rescue::Rescue(device::Device& device, const Log& log) : repaired_(device) {
  try {
    open_readers();
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::io) throw;
    repair_in_memory(error, log);
    open_readers();
  }
}

std::unique_ptr<posix::Stack> Rescue::open(volume::Options options) {
  options.access = device::Access::read_only;
  options.may_be_short = options.passes_bad_metadata = true;
  return std::make_unique<posix::Stack>(views_.emplace_back(static_cast<device::Device&>(repaired_)), options);
}

void Rescue::open_readers() {
  const volume::Options options{
      .access = device::Access::read_only, .cache_bytes = kReaderCacheBytes, .may_be_short = true};
  strict_ = std::make_unique<posix::Stack>(views_.emplace_back(static_cast<device::Device&>(repaired_)), options);
  lenient_ = open(options);
}

void Rescue::repair_in_memory(const Error& cause, const Log& log) {
  check::RepairReport report = check::repair_volume(repaired_, {.reads_data = false});
  if (!report.is_clean() && !report.needs_room) throw Error(cause);
  log(fmt::format("{}; it is read as fsck.hwfs would leave it, and nothing is changed", cause.what()));
  for (const check::Problem& loss : report.losses) log("lost: " + check::describe(loss));
  has_lost_files_ = !report.losses.empty();
  unverified_ = std::move(report.unverified);
}

uint64_t Rescue::read(posix::FileId file, uint64_t offset_bytes, Bytes into, DoubtfulRanges& doubts) {
  const uint64_t size_bytes = lenient_->trees.stat(file).size_bytes;
  into = into.first(std::min<uint64_t>(into.size(), size_bytes - std::min(size_bytes, offset_bytes)));
  if (unverified_.empty() && can_read(*strict_, file, offset_bytes, into)) return into.size();
  for (uint64_t done = 0; done < into.size();) {
    Bytes part = into.subspan(done);
    const uint64_t at = offset_bytes + done;
    if (const std::optional<Doubt> doubt = read_part(file, at, part)) add_doubt(doubts, {{at, part.size()}, *doubt});
    done += part.size();
  }
  return into.size();
}

// Reads up to the end of a block, or of a range that has no blocks, and shortens `into` to that.
std::optional<Doubt> Rescue::read_part(posix::FileId file, uint64_t offset_bytes, Bytes& into) {
  const format::Layout& layout = lenient_->volume->layout();
  const uint64_t skipped_bytes = offset_bytes % layout.block_bytes();
  const std::optional<format::FileExtent> extent = try_to_locate(*lenient_, file, offset_bytes);
  const bool is_written = extent && extent->first.is_written();
  const bool has_sound_pointers = try_to_locate(*strict_, file, offset_bytes).has_value();
  const uint64_t blocks = extent && has_sound_pointers && !is_written ? extent->count : 1;
  into = into.first(std::min<uint64_t>(into.size(), blocks * layout.block_bytes() - skipped_bytes));
  if (has_sound_pointers && can_read(*strict_, file, offset_bytes, into)) {
    const bool is_unverified = is_written && unverified_.leading_part(extent->blocks()).second;
    return is_unverified ? std::optional(Doubt::unverified) : std::nullopt;
  }
  zero_bytes(into);
  if (!extent) return Doubt::unmapped;
  const Doubt doubt = !has_sound_pointers ? Doubt::bad_pointers : is_written ? Doubt::bad_checksum : Doubt::lost;
  if (!is_written) return doubt;
  return read_as_it_lies(layout.offset_bytes(layout.homes_of(extent->first.block).home) + skipped_bytes, into)
      .value_or(doubt);
}

// A bad sector, or the end of the image, costs no more of a block than it must.
std::optional<Doubt> Rescue::read_as_it_lies(uint64_t device_offset_bytes, Bytes into) {
  device::RequestQueue queue(repaired_);
  const auto reads = [&](uint64_t at, Bytes part) {
    return queue.outcome(queue.start(device::Request::read(at, part))) == 0;
  };
  if (reads(device_offset_bytes, into)) return std::nullopt;
  const uint64_t device_bytes = repaired_.geometry().size_bytes;
  const uint64_t end_bytes = device_offset_bytes + into.size();
  zero_bytes(into);
  for (uint64_t at = device_offset_bytes; at < std::min(end_bytes, device_bytes);) {
    const uint64_t next = std::min({round_down(at, kSectorBytes) + kSectorBytes, end_bytes, device_bytes});
    const Bytes sector = into.subspan(at - device_offset_bytes, next - at);
    if (!reads(at, sector)) zero_bytes(sector);
    at = next;
  }
  return end_bytes > device_bytes ? Doubt::cut_off : Doubt::unreadable;
}

// A damaged slot may have any length, so its holes are skipped without verifying them.
uint64_t Rescue::skip_holes(posix::FileId file, uint64_t offset_bytes) {
  const uint64_t size_bytes = lenient_->trees.stat(file).size_bytes;
  posix::Stack& reader = code_of([&] { verified().stat(file); }) == 0 ? *strict_ : *lenient_;
  while (offset_bytes < size_bytes) {
    const std::optional<format::FileExtent> extent = try_to_locate(reader, file, offset_bytes);
    if (!extent || extent->first.is_written() || extent->first.is_lost()) break;
    offset_bytes = extent->end() * reader.volume->shape().block_bytes;
  }
  return std::min(offset_bytes, size_bytes);
}

}  // namespace hwfs::rescue
