#include "core/volume/labels.h"

#include "core/format/layout.h"
#include "core/volume/state_copies.h"
#include "core/volume/traces.h"
#include "device/base/size.h"
#include "device/probe.h"
#include "device/request_queue.h"

namespace hwfs::volume {
namespace {

bool starts_like_label(ConstBytes bytes) { return load<uint32_t>(bytes) == format::kLabelMagic; }

bool is_whole_label(const Copy& copy) { return !copy.bytes.empty() && is_sealed(copy.bytes, format::kLabelMagic); }

// Labels have no sequence. Where members differ, the volume that most labels name counts, and then the member whose
// other headers are newest.
auto standing_of(Disk& disk, const Copy& copy) {
  const auto label = load<format::Label>(copy.bytes);
  const uint64_t stride_bytes = std::max<uint64_t>(label.block_bytes, format::kHeaderBytes);
  std::tuple<size_t, HeaderAge, HeaderAge> standing;
  auto& [votes, newest_state, newest_record] = standing;
  for (size_t place = 0; place < format::kCopies; ++place) {
    const auto read = [&](uint64_t index) {
      return disk.healer.read({format::Layout::label_offset_bytes(place) + index * stride_bytes, format::kHeaderBytes});
    };
    for (const Copy& other : read(0))
      votes += is_whole_label(other) && load<format::Label>(other.bytes).uuid == label.uuid;
    for (const Copy& other : read(1)) {
      const auto state = header_in<format::State>(other, label.uuid);
      if (state && other.number == copy.number) newest_state = std::max(newest_state, age_of(*state));
    }
    for (const Copy& other : read(2)) {
      const auto record = header_in<format::CommitRecord>(other, label.uuid);
      if (record && other.number == copy.number) newest_record = std::max(newest_record, age_of(*record));
    }
  }
  return standing;
}

Copy best_label(Disk& disk, Copies copies) {
  std::erase_if(copies, [](const Copy& copy) { return copy.bytes.empty(); });
  if (std::ranges::none_of(copies, is_whole_label)) return copies[0];
  std::erase_if(copies, std::not_fn(is_whole_label));
  if (std::ranges::all_of(copies, [&](const Copy& copy) { return copy.equals(copies[0].bytes); })) return copies[0];
  return std::ranges::max(copies, {}, [&](const Copy& copy) { return standing_of(disk, copy); });
}

}  // namespace

void settle_labels(Disk& disk) {
  std::vector<HeaderToSettle> headers;
  for (const size_t place : {1, 0}) {
    const Copies copies = read_header_copies(disk, format::Layout::label_offset_bytes(place));
    const Copy best = best_label(disk, copies);
    for (const Copy& copy : is_whole_label(best) ? copies : Copies()) {
      headers.push_back({copy, ByteVector(best.bytes.begin(), best.bytes.end()),
                         is_whole_label(copy) ? std::optional(HeaderAge()) : std::nullopt});
    }
  }
  settle_headers(disk, std::move(headers), "a label");
}

ByteVector read_label_bytes(device::Device& device, size_t copy) {
  ByteVector bytes(format::kHeaderBytes);
  const uint64_t offset_bytes = format::Layout::label_offset_bytes(copy);
  const uint64_t size_bytes = device.geometry().size_bytes;
  if (device.mirroring() != nullptr && offset_bytes + bytes.size() <= size_bytes) {
    Disk disk(device, format::kHeaderBytes);
    copy_bytes(best_label(disk, read_header_copies(disk, offset_bytes)).bytes, bytes);
  } else if (offset_bytes < size_bytes) {
    const Bytes present = Bytes(bytes).first(std::min<uint64_t>(bytes.size(), size_bytes - offset_bytes));
    device::RequestQueue(device).run(device::Request::read(offset_bytes, present));
  }
  return bytes;
}

bool has_label(device::Device& device) {
  return starts_like_label(read_label_bytes(device, 0)) || starts_like_label(read_label_bytes(device, 1));
}

namespace {

format::Label read_first_label(device::Device& device) {
  const ByteVector first = read_label_bytes(device, 0);
  const uint64_t size_bytes = device.geometry().size_bytes;
  if (size_bytes < format::kHeaderBytes) {
    refuse(EINVAL, "it is too short ({}) to be an HWFS volume; check the path", format_size(size_bytes));
  }
  if (starts_like_label(first)) return format::decode_label(first);
  const bool has_second = is_sealed(read_label_bytes(device, 1), format::kLabelMagic);
  if (const auto contents = device::describe_foreign_contents(device)) {
    if (has_second) {
      refuse(EINVAL,
             "it holds {}, but also the second label of an HWFS volume; if it was not reformatted on purpose, "
             "erase that signature from a copy with 'wipefs -af', and run 'fsck.hwfs -y' on the copy",
             *contents);
    }
    refuse(EINVAL, "it holds {}, not an HWFS volume; {}", *contents,
           contents->ends_with("partition table") ? "say where the volume starts, as in DEVICE,offset=1M"
           : contents->starts_with("a member")    ? "'hwfs info' on it lists the others"
                                                  : "check the path");
  }
  if (has_second) fail_damaged("the first label is missing");
  fail_without_label(device);
}

}  // namespace

format::Label read_label(device::Device& device) {
  try {
    return read_first_label(device);
  } catch (const Error& error) {
    const ByteVector second = read_label_bytes(device, 1);
    if (error.kind() != ErrorKind::damage || !is_sealed(second, format::kLabelMagic)) throw;
    const format::Label label = format::decode_label(second);
    if (!is_half_changed(read_label_bytes(device, 0), label) || !may_be_changing_labels(device, label)) throw;
    return label;
  }
}

bool is_half_changed(ConstBytes bytes, const format::Label& label) {
  if (!is_sealed(bytes, format::kLabelMagic)) return true;
  format::Label other = label;
  other.read_only_features = load<format::Label>(bytes).read_only_features;
  other.incompatible_features = load<format::Label>(bytes).incompatible_features;
  other.name = load<format::Label>(bytes).name;
  return as_text(bytes) != as_text(encode_header(label)) && as_text(bytes) == as_text(encode_header(other));
}

// A torn commit record shows that more than a label was overwritten.
bool may_be_changing_labels(device::Device& device, const format::Label& label) {
  if (label.profile != format::Profile::posix || device.geometry().size_bytes < label.size_bytes) return false;
  Disk disk(device, label.block_bytes);
  const format::Layout layout(label, label.size_bytes);
  const auto has_record = [&](size_t copy) {
    return read_header<format::CommitRecord>(disk, layout.record_offset_bytes(copy), label.uuid).has_value();
  };
  return StateCopies(disk, label).current().dirty != 0 && has_record(0) && has_record(1);
}

void write_label(device::Device& device, const format::Label& label, size_t copy) {
  device::RequestQueue queue(device);
  const ByteVector bytes = format::encode_header(label);
  queue.run(device::Request::write(format::Layout::label_offset_bytes(copy), bytes, device::BlockClass::metadata));
  queue.run(device::Request::flush());
}

}  // namespace hwfs::volume
