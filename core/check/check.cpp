#include "core/check/check.h"

#include "core/check/survey.h"
#include "core/volume/attach.h"

namespace hwfs::check {

bool Survey::claim(Run run, SlotNumber owner) {
  if (!format::is_allocatable(run, shape, volume.block_count())) {
    add(Fault::block_out_of_range, owner, "block {} is outside the space for files", run.start);
    return false;
  }
  if (claimed.try_insert(run)) return true;
  add(Fault::block_claimed_twice, owner, "block {} is claimed twice", claimed.find_from(run.start)->start);
  include(claimed, run);
  return false;
}

void Survey::show_progress(uint64_t unread_blocks) const {
  const uint64_t used_blocks = volume.block_count() - header.free_blocks;
  if (progress) progress(std::min(claimed.block_count() - unread_blocks, used_blocks), used_blocks);
}

Report check_volume(device::Device& device, const Progress& progress) {
  Report report;
  std::unique_ptr<volume::Volume> volume;
  Fault fault = Fault::label;
  try {
    const format::Label label = check_labels(device, report);
    fault = Fault::journal;
    volume = volume::attach(device, label, {.access = device::Access::read_only});
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage) throw;
    report.problems.push_back({fault, error.what()});
    return report;
  }

  Survey survey{*volume, report, progress};
  report.total_blocks = volume->block_count();
  check_state(survey);
  if (check_slots(survey)) {
    check_free_space(survey);
    check_names(survey);
    report.file_count = survey.header.file_count;
    report.used_blocks = report.total_blocks - survey.header.free_blocks;
    if (progress) progress(report.used_blocks, report.used_blocks);
  }
  return report;
}

}  // namespace hwfs::check
