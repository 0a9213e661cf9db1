#include "core/volume/healer.h"

#include "device/raid/mirror_set.h"
#include "device/raid/mirroring.h"

namespace hwfs::volume {
namespace {

// Returns true if it is new. A set that grows large starts again, and counts some twice.
template <class Set>
bool remember(Set& set, const typename Set::value_type& value) {
  constexpr size_t kMostRemembered = 65536;
  if (set.size() == kMostRemembered) set.clear();
  return set.insert(value).second;
}

}  // namespace

Copy Copy::from(const device::RequestQueue::Ticket& read) {
  return {read->request.offset_bytes, read->request.copy, read->error == 0 ? read->request.into : Bytes(), read};
}

Healer::Ticket Healer::start_read(ByteRange range, device::CopyNumber copy) {
  constexpr size_t kAlignmentBytes = 4 * kKiB;  // For direct I/O.
  ByteVector memory(range.length_bytes + kAlignmentBytes);
  const auto address = reinterpret_cast<uintptr_t>(memory.data());
  const Bytes into = Bytes(memory).subspan(round_up(address, kAlignmentBytes) - address, range.length_bytes);
  device::Request read = device::Request::read(range.offset_bytes, into).for_copy(copy);
  read.bypasses_cache = bypasses_cache;
  return queue_.enqueue(read, std::move(memory));
}

std::vector<Healer::Ticket> Healer::start_reads(ByteRange range) {
  std::vector<Ticket> reads;
  for (const device::CopyNumber copy : device::copies_of(device_, range)) reads.push_back(start_read(range, copy));
  return reads;
}

Copies Healer::read(ByteRange range) {
  Copies copies;
  for (const Ticket& read : start_reads(range)) {
    queue_.outcome(read);
    copies.push_back(Copy::from(read));
  }
  return copies;
}

std::vector<Copies> Healer::read_blocks(format::DeviceExtent extent) {
  std::vector<Copies> blocks(extent.count);
  for (const Copy& whole : read({raw(extent.start) * block_bytes_, extent.count * block_bytes_})) {
    for (size_t i = 0; i < extent.count; ++i) {
      const uint64_t offset_bytes = whole.offset_bytes + i * block_bytes_;
      if (!whole.bytes.empty()) {
        blocks[i].push_back(
            {offset_bytes, whole.number, whole.bytes.subspan(i * block_bytes_, block_bytes_), whole.memory});
        continue;
      }
      const Ticket again = start_read({offset_bytes, block_bytes_}, whole.number);
      queue_.outcome(again);
      blocks[i].push_back(Copy::from(again));
    }
  }
  return blocks;
}

void Healer::repair(const Copies& copies, ConstBytes good, std::string_view what) {
  for (const Copy& copy : copies) {
    if (copy.equals(good)) continue;
    // Another member answers for one that has been dropped, or that this part of a stripe lacks.
    const std::vector<device::CopyNumber> present = device::copies_of(device_, {copy.offset_bytes, good.size()});
    if (present[0] == device::kAnyCopy ? copy.number != device::kAnyCopy && copy.number != copies[0].number
                                       : std::ranges::count(present, copy.number) == 0) {
      continue;
    }
    if (!may_write) {
      if (remember(unrepaired_, {copy.offset_bytes, copy.number}))
        report(note_bad_copy(copy, good.size(), what), "using another copy");
      continue;
    }
    // By its number, so that a failure does not fail the volume.
    const device::CopyNumber number = present[0] == device::kAnyCopy ? 0 : copy.number;
    std::string fault = note_bad_copy(copy, good.size(), what);
    repairs_.push_back(
        {queue_.write_behind(device::Request::write(copy.offset_bytes, good).for_copy(number)), std::move(fault)});
  }
}

void Healer::finish_repairs() {
  for (const Repair& repair : std::exchange(repairs_, {})) {
    const int error = queue_.outcome(repair.write);
    counts_.repaired_blocks += error == 0 ? 1 : 0;
    report(repair.fault,
           error == 0 ? "repaired from another copy" : "using another copy, since it cannot be rewritten");
  }
  pass_news();
}

void Healer::settle(const Copy& copy, ConstBytes good, std::string_view what) {
  if (copy.equals(good)) return;
  const device::Request write = device::Request::write(copy.offset_bytes, good, device::BlockClass::journal);
  if (queue_.outcome(queue_.start(write.for_copy(copy.number))) != 0) return queue_.run(write);
  if (follows_a_cut) return;
  report(note_bad_copy(copy, good.size(), what), "repaired from another copy");
  ++counts_.repaired_blocks;
}

void Healer::pass_on(uint64_t offset_bytes, ConstBytes bytes) {
  if (is_mirrored_)
    queue_.write_behind(device::Request::write(offset_bytes, bytes).for_copy(device::kRebuildingCopies));
}

void Healer::note_checksum_failure(BlockNumber block) {
  if (remember(failed_blocks_, block)) ++counts_.checksum_failures;
}

void Healer::pass_news() {
  if (!is_mirrored_ || !log) return;
  for (device::raid::MirrorSet* mirror : device::mirrors_of(device_)) {
    for (const std::string& line : mirror->take_news()) log("the mirror's member " + line);
  }
}

std::string Healer::note_bad_copy(const Copy& copy, size_t size_bytes, std::string_view what) {
  constexpr uint64_t kMostLogged = 32;
  std::string place;
  for (device::raid::MirrorSet* mirror : is_mirrored_
                                             ? device_.mirroring()->mirrors_under({copy.offset_bytes, size_bytes})
                                             : device::mirrors_of(device_)) {
    if (!mirror->is_in_sync(copy.number)) continue;
    if (!copy.bytes.empty()) mirror->note_bad_checksum(copy.number);
    place += (place.empty() ? " on " : " or ") + (*mirror)[copy.number].name;
  }
  counts_.unreadable_copies += copy.bytes.empty() ? 1 : 0;
  const uint64_t count = ++counts_.bad_copies;
  if (count > kMostLogged && !std::has_single_bit(count)) return "";
  return fmt::format("{}{} (at byte {} of the device) {}{}", what, place, copy.offset_bytes,
                     copy.bytes.empty() ? "cannot be read" : "fails its checksum",
                     count < kMostLogged ? "" : fmt::format(" ({} bad copies so far; not all are logged)", count));
}

void Healer::report(const std::string& fault, std::string_view outcome) const {
  if (log && !fault.empty()) log(fmt::format("{}; {}", fault, outcome));
}

}  // namespace hwfs::volume
