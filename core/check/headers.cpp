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
  const ByteVector second = volume::read_label_bytes(device, 1);
  try {
    const format::Label label = volume::read_label(device);
    const bool differ = second != volume::read_label_bytes(device, 0);
    if (differ && is_sealed(second, format::kLabelMagic) && !has_state(device, label)) {
      fail_damaged("the first label is another volume's");
    }
    volume::require_size(device, label.size_bytes);
    if (differ) report.problems.push_back({Fault::label, "the second label is damaged"});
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
        fmt::format("the volume met an error while mounted: {}", format::text_of(state.error_text)));
  }
  check_header_copies(survey);
  survey.volume.audit_copies([&](const Error& error) {
    survey.add(error.code() == ENODATA ? Fault::checksum_table : Fault::bad_copy, {}, "{}", error.what());
  });
}

}  // namespace hwfs::check
