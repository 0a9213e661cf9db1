// The volume layer's own structures: labels, state, and the copies of what it keeps twice.
#include "core/check/survey.h"
#include "core/volume/labels.h"

namespace hwfs::check {

format::Label check_labels(device::Device& device, Report& report) {
  const ByteVector second = volume::read_label_bytes(device, 1);
  try {
    const format::Label label = volume::read_label(device);
    volume::require_size(device, label.size_bytes);
    if (second != volume::read_label_bytes(device, 0))
      report.problems.push_back({Fault::label, "the second label is damaged"});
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
  survey.volume.audit_copies([&](const Error& error) { survey.add(Fault::bad_copy, {}, "{}", error.what()); });
}

}  // namespace hwfs::check
