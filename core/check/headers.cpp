// The volume layer's own structures: labels, state, and the copies of what it keeps twice.
#include "core/check/checker.h"
#include "core/check/lost_label.h"
#include "core/volume/labels.h"
#include "device/base/size.h"
#include "device/probe.h"

namespace hwfs::check {
namespace {

template <class Header>
std::array<std::optional<Header>, format::kCopies> read_copies(device::Device& device, const format::Label& label,
                                                               uint64_t (format::Layout::*offset_bytes)(size_t) const) {
  const format::Layout layout(label, label.size_bytes);
  volume::Disk disk(device, label.block_bytes);
  const auto read = [&](size_t copy) {
    return volume::read_header<Header>(disk, (layout.*offset_bytes)(copy), label.uuid);
  };
  return {read(0), read(1)};
}

// A label left by an earlier volume passes its checksum, but no state on the device has its UUID.
bool has_state(device::Device& device, const format::Label& label) {
  if (device.geometry().size_bytes < label.size_bytes) return false;
  const auto states = read_copies<format::State>(device, label, &format::Layout::state_offset_bytes);
  return states[0] || states[1];
}

// A posix volume's map and checksum-table blocks carry its ID. On a classic volume, only the superblock's position can
// be recognised.
bool has_structures(device::Device& device, const format::Label& label) {
  const format::Layout layout(label, label.size_bytes);
  volume::Disk disk(device, label.block_bytes);
  ByteVector bytes(label.block_bytes);
  if (label.profile == format::Profile::classic) {
    disk.read_block(layout.homes_of(format::kSuperblockStart).home, bytes);
    return load<uint32_t>(bytes) == format::SuperblockHeader().magic;
  }
  const auto names_volume = [&](const format::Homes& homes, uint32_t magic) {
    return std::ranges::any_of(std::array{homes.home, homes.backup}, [&](DeviceBlock address) {
      disk.read_block(address, bytes);
      return is_sealed(bytes, magic) &&
             load<format::TableHeader>(bytes).volume_id == load<uint64_t>(bytes_of(label.uuid));
    });
  };
  return names_volume(layout.homes_of_map_block(0), format::kMapMagic) ||
         names_volume(layout.homes_of_table_block(0), format::kTableMagic);
}

bool describes_device(device::Device& device, ConstBytes label_bytes) {
  try {
    const format::Label label = format::decode_label(label_bytes);
    return has_state(device, label) && has_structures(device, label);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage) throw;
    return false;
  }
}

// A stray copy of another volume's first blocks has a state that matches its label, so the structures past the headers
// must decide which label is right.
format::Label choose_label(device::Device& device, ConstBytes first, ConstBytes second, Report& report) {
  const bool is_first = describes_device(device, first);
  if (is_first == describes_device(device, second)) {
    fail_damaged("the two labels are of different volumes, and nothing on the device shows which is right");
  }
  report.problems.push_back({Fault::label, is_first ? "the second label is another volume's"
                                                    : "the first label is another volume's; using the second"});
  return format::decode_label(is_first ? first : second);
}

// Nothing if no volume is found. A foreign signature may mean that the device was reformatted on purpose.
std::optional<format::Label> find_lost_label(device::Device& device, Report& report) {
  constexpr uint64_t kFurthestTraceBytes = 2 * kGiB + volume::kUsualTraceBytes;  // A group of the largest blocks.
  const std::optional<std::string> foreign = device::describe_foreign_contents(device);
  if (foreign && !foreign->ends_with("file system") && !foreign->ends_with("volume")) return std::nullopt;
  std::optional<format::Label> label = infer_label(device, volume::kUsualTraceBytes);
  if (!label && !foreign && device.geometry().size_bytes > volume::kUsualTraceBytes)
    label = infer_label(device, kFurthestTraceBytes);
  if (!label) return std::nullopt;
  if (foreign) {
    refuse(EINVAL,
           "it holds {}, but also the remains of an HWFS volume; if it was not reformatted on purpose, erase that "
           "signature from a copy with 'wipefs -af', and run 'fsck.hwfs -y' on the copy",
           *foreign);
  }
  report.problems.push_back(
      {Fault::lost_labels, fmt::format("both labels are gone; beyond them lies a posix volume with {} blocks",
                                       format_size(label->block_bytes))});
  return label;
}

// A power cut can tear one copy of the state, or of a dirty volume's commit record. It can do no more than that.
void check_header_copies(Checker& checker) {
  device::Device& device = checker.volume.device();
  const format::Label& label = checker.volume.label();
  const auto [first, second] = read_copies<format::State>(device, label, &format::Layout::state_offset_bytes);
  if (!first && !second) checker.add(Fault::bad_copy, {}, "both copies of the state are damaged");
  if (first && second && std::max(first->serial, second->serial) - std::min(first->serial, second->serial) > 1) {
    checker.add(Fault::bad_copy, {}, "one copy of the state is out of date");
  }
  if (!checker.shape.has_journal || checker.volume.state().dirty != 0) return;
  const auto records = read_copies<format::CommitRecord>(device, label, &format::Layout::record_offset_bytes);
  if (records[0] != records[1])
    checker.add(Fault::bad_copy, {}, "one copy of the commit record is damaged, or out of date");
}

}  // namespace

format::Label check_labels(device::Device& device, Report& report) {
  const ByteVector first = volume::read_label_bytes(device, 0);
  const ByteVector second = volume::read_label_bytes(device, 1);
  if (is_sealed(first, format::kLabelMagic) && is_sealed(second, format::kLabelMagic) &&
      load<format::Label>(first).uuid != load<format::Label>(second).uuid) {
    return choose_label(device, first, second, report);
  }
  try {
    const format::Label label = volume::read_label(device);
    volume::require_size(device, label.size_bytes);
    const bool was_cut = (volume::is_half_changed(first, label) || volume::is_half_changed(second, label)) &&
                         volume::may_be_changing_labels(device, label);
    if (first != second && !was_cut) report.problems.push_back({Fault::label, "the second label is damaged"});
    return label;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io && !is_sealed(first, format::kLabelMagic) &&
        !is_sealed(second, format::kLabelMagic)) {
      if (const std::optional<format::Label> found = find_lost_label(device, report)) return *found;
    }
    if (error.kind() != ErrorKind::damage || !is_sealed(second, format::kLabelMagic)) throw;
    report.problems.push_back({Fault::label, fmt::format("{}; using the second", error.what())});
    return format::decode_label(second);
  }
}

void check_state(Checker& checker) {
  const format::State& state = checker.volume.state();
  if (state.dirty != 0 && checker.shape.has_journal) {
    checker.report.notes.emplace_back("the volume was not unmounted cleanly; its journal was replayed in memory");
  } else if (state.dirty != 0) {
    checker.add(Fault::unclean_classic, {}, "the volume was not unmounted cleanly, so its freelist must be rebuilt");
  }
  if (state.error != 0) {
    checker.report.notes.push_back(fmt::format("the volume is marked as in error: {}", field_text(state.error_text)));
  }
  check_header_copies(checker);
  checker.volume.audit_copies([&](const Error& error) {
    checker.add(error.code() == ENODATA ? Fault::checksum_table : Fault::bad_copy, {}, "{}", error.what());
  });
}

}  // namespace hwfs::check
