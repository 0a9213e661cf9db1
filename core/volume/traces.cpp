#include "core/volume/traces.h"

#include <sys/stat.h>

#include "core/format/directory.h"
#include "device/base/size.h"
#include "device/raid/mirroring.h"
#include "device/request_queue.h"

namespace hwfs::volume {
namespace {

using format::Slot;

constexpr size_t kMostTracedSlots = 4096;
constexpr size_t kSectorBytes = 512;

void note_sealed(ConstBytes bytes, uint64_t offset_bytes, Traces& traces) {
  const auto magic = load<uint32_t>(bytes);
  if (magic == format::kLabelMagic && bytes.size() >= format::kHeaderBytes &&
      is_sealed(bytes.first(format::kHeaderBytes), magic)) {
    traces.labels.push_back({offset_bytes, load<format::Label>(bytes)});
  }
  if (magic != format::kTableMagic && magic != format::kMapMagic) return;
  for (uint32_t size = kKiB; size <= format::kLargestBlockBytes && size <= bytes.size(); size *= 2) {
    if (offset_bytes % size == 0 && is_sealed(bytes.first(size), magic))
      traces.table_blocks.push_back({offset_bytes, {size, load<format::TableHeader>(bytes)}});
  }
}

void note_traces(ConstBytes bytes, uint64_t offset_bytes, Traces& traces) {
  for (size_t at = 0; at + sizeof(Slot) <= bytes.size(); at += sizeof(Slot)) {
    if (load<uint64_t>(bytes, at) != 0) {
      note_sealed(bytes.subspan(at), offset_bytes + at, traces);
    } else if (traces.slots.size() < kMostTracedSlots) {
      const auto slot = load<Slot>(bytes, at);
      if (slot.attributes.mode != 0 && looks_like_file(slot)) traces.slots.push_back({offset_bytes + at, slot});
    }
  }
}

// Merges `more` into `all`, skipping the offsets that `all` has already.
template <class Trace>
void merge_traces(std::vector<Traces::Found<Trace>>& all, const std::vector<Traces::Found<Trace>>& more) {
  constexpr auto kPlace = &Traces::Found<Trace>::offset_bytes;
  std::vector<Traces::Found<Trace>> merged;
  std::ranges::set_union(all, more, std::back_inserter(merged), {}, kPlace, kPlace);
  all = std::move(merged);
}

Traces traces_in_copy(device::Device& device, device::CopyNumber copy, uint64_t most_bytes, Search search) {
  Traces traces;
  device::RequestQueue queue(device);
  const uint64_t end_bytes = std::min(most_bytes, device.geometry().size_bytes);
  ByteVector buffer(kMiB);
  for (uint64_t at = 0; at < end_bytes && (search == Search::for_all || traces.empty()); at += buffer.size()) {
    const Bytes bytes = Bytes(buffer).first(std::min(buffer.size(), end_bytes - at));
    if (queue.outcome(queue.start(device::Request::read(at, bytes).for_copy(copy))) != 0) continue;
    const auto first = is_zero(bytes) ? bytes.end() : std::ranges::find_if(bytes, std::to_integer<bool>);
    if (traces.leading_zero_bytes == at)
      traces.leading_zero_bytes += round_down(first - bytes.begin(), first == bytes.end() ? 1 : kSectorBytes);
    if (first != bytes.end()) note_traces(bytes, at, traces);
  }
  return traces;
}

}  // namespace

Traces find_traces(device::Device& device, uint64_t most_bytes, Search search) {
  Traces all;
  all.leading_zero_bytes = UINT64_MAX;
  for (const device::CopyNumber copy : device::copies_of(device)) {
    const Traces traces = traces_in_copy(device, copy, most_bytes, search);
    merge_traces(all.labels, traces.labels);
    merge_traces(all.table_blocks, traces.table_blocks);
    merge_traces(all.slots, traces.slots);
    all.leading_zero_bytes = std::min(all.leading_zero_bytes, traces.leading_zero_bytes);
  }
  return all;
}

void fail_without_label(device::Device& device) {
  const Traces traces = find_traces(device, kUsualTraceBytes, Search::for_first);
  const std::string zeros = fmt::format("its first {} are zeros", format_size(traces.leading_zero_bytes));
  const bool was_zeroed = traces.leading_zero_bytes >= format::kHeaderBytes;
  if (!traces.labels.empty()) {
    refuse(EINVAL,
           "it has no HWFS label at its start, but one at byte {0}; to use the volume there, add ,offset={0} to its "
           "name; if the start was overwritten, run fsck.hwfs on it",
           traces.labels[0].offset_bytes);
  }
  if (!traces.empty()) {
    fail_damaged("it holds the remains of an HWFS volume, whose labels are gone: {}",
                 was_zeroed ? zeros : "its start was overwritten");
  }
  refuse(EINVAL,
         "it is not an HWFS volume: {}it has no label, no remains of a posix volume, and no other known file system",
         was_zeroed ? zeros + ", and " : "");
}

bool looks_like_file(const Slot& slot) {
  const format::Attributes& attributes = slot.attributes;
  const uint32_t type = attributes.mode & S_IFMT;
  const auto is_time = [](const format::StoredTime& time) { return time.get().nanoseconds < 1'000'000'000; };
  const bool holds_attributes = attributes.mode == 0 && attributes.link_count == 0 && slot.length_bytes > 0;
  return slot.kind == (type == S_IFREG ? format::SlotKind::data : format::SlotKind::metadata) &&
         (format::is_file_type(type) || holds_attributes) && attributes.mode <= UINT16_MAX &&
         slot.orphan <= format::Orphan::unlinked && slot.spare == 0 && slot.more_spare == 0 &&
         is_zero(bytes_of(slot.name)) && is_zero(bytes_of(attributes.spare)) &&
         std::ranges::all_of(std::array{attributes.accessed, attributes.modified, attributes.changed, attributes.born},
                             is_time);
}

bool looks_like_slots(ConstBytes block) {
  for (size_t at = 0; at < block.size(); at += sizeof(Slot)) {
    const auto slot = load<Slot>(block, at);
    const Slot if_free{.next = slot.next, .generation = slot.generation};
    if (as_text(bytes_of(slot)) != as_text(bytes_of(if_free)) && !looks_like_file(slot)) return false;
  }
  return true;
}

}  // namespace hwfs::volume
