// The volume layer's own structures: labels, state, and the copies of what it keeps twice.
#include "core/check/survey.h"
#include "core/volume/labels.h"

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

// A label that an earlier volume left is whole, but no state on the device has its UUID.
bool has_state(device::Device& device, const format::Label& label) {
  if (device.geometry().size_bytes < label.size_bytes) return false;
  const auto states = read_copies<format::State>(device, label, &format::Layout::state_offset_bytes);
  return states[0] || states[1];
}

// A posix volume's map and table blocks name it. Of a classic one, only the superblock's place can be recognised.
bool has_structures(device::Device& device, const format::Label& label) {
  const format::Layout layout(label, label.size_bytes);
  volume::Disk disk(device, label.block_bytes);
  ByteVector bytes(label.block_bytes);
  if (label.profile == format::Profile::classic) {
    disk.read_block(layout.homes_of(format::kSuperblockStart).home, bytes);
    return load<uint32_t>(bytes) == format::SuperblockHeader().magic;
  }
  const auto names_volume = [&](const format::Homes& homes, uint32_t magic) {
    return std::ranges::any_of(std::array{homes.home, homes.mirror}, [&](DeviceBlock address) {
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

// A stray copy of another volume's start brings a state with its label, so what lies behind the headers must decide.
format::Label choose_label(device::Device& device, ConstBytes first, ConstBytes second, Report& report) {
  const bool is_first = describes_device(device, first);
  if (is_first == describes_device(device, second)) {
    fail_damaged("the two labels are of different volumes, and nothing on the device shows which is right");
  }
  report.problems.push_back({Fault::label, is_first ? "the second label is another volume's"
                                                    : "the first label is another volume's; using the second"});
  return format::decode_label(is_first ? first : second);
}

// A power cut can tear one copy of the state, or of a dirty volume's commit record. It can do no more than that.
void check_header_copies(Survey& survey) {
  device::Device& device = survey.volume.device();
  const format::Label& label = survey.volume.label();
  const auto [first, second] = read_copies<format::State>(device, label, &format::Layout::state_offset_bytes);
  if (!first && !second) survey.add(Fault::bad_copy, {}, "both copies of the state are damaged");
  if (first && second && std::max(first->serial, second->serial) - std::min(first->serial, second->serial) > 1) {
    survey.add(Fault::bad_copy, {}, "one copy of the state is out of date");
  }
  if (!survey.shape.is_posix() || survey.volume.state().dirty != 0) return;
  const auto records = read_copies<format::CommitRecord>(device, label, &format::Layout::record_offset_bytes);
  if (records[0] != records[1])
    survey.add(Fault::bad_copy, {}, "one copy of the commit record is damaged, or out of date");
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
    if (first != second) report.problems.push_back({Fault::label, "the second label is damaged"});
    return label;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage || !is_sealed(second, format::kLabelMagic)) throw;
    report.problems.push_back({Fault::label, fmt::format("{}; using the second", error.what())});
    return format::decode_label(second);
  }
}

void check_state(Survey& survey) {
  const format::State& state = survey.volume.state();
  if (state.dirty != 0 && survey.shape.is_posix()) {
    survey.report.notes.emplace_back("the volume was not unmounted cleanly; its journal was replayed in memory");
  } else if (state.dirty != 0) {
    survey.add(Fault::unclean_classic, {}, "the volume was not unmounted cleanly, so its freelist must be rebuilt");
  }
  if (state.error != 0) {
    survey.report.notes.push_back(
        fmt::format("the volume is marked as in error: {}", format::text_of(state.error_text)));
  }
  check_header_copies(survey);
  survey.volume.audit_copies([&](const Error& error) {
    survey.add(error.code() == ENODATA ? Fault::checksum_table : Fault::bad_copy, {}, "{}", error.what());
  });
}

}  // namespace hwfs::check
