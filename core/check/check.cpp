#include "core/check/check.h"

#include "core/check/editor.h"
#include "core/check/members.h"
#include "core/check/overlay.h"
#include "core/check/rollback.h"
#include "core/check/snapshots.h"
#include "core/volume/attach.h"

namespace hwfs::check {
namespace {

// A bit is set before its feature is used, and cleared at unmount.
void check_features(Checker& checker) {
  const format::Label& label = checker.volume.label();
  const bool has_bit = (label.read_only_features & format::kSnapshotsFeature) != 0;
  const bool is_closed = checker.volume.state().dirty == 0;
  if (!can_read([&] { checker.read(format::kSuperblockStart); })) {
    if (has_bit) lose_all_snapshots(checker, "the superblock, which leads to the catalog, is lost");
  } else if (read_anchor(checker.volume).has_snapshots() ? !has_bit : has_bit && is_closed) {
    checker.add(Fault::features, {}, "the label is wrong about whether there are snapshots");
  }
  if (is_closed && (label.incompatible_features & format::kRollbackFeature) != 0)
    checker.add(Fault::features, {}, "the label has a rollback as under way, and none is");
}

void check_trees(Checker& checker, bool compares_members) {
  Report& report = checker.report;
  const bool has_slots = check_slots(checker);
  check_features(checker);
  report.snapshots = std::make_shared<CheckedSnapshots>(check_snapshots(checker, has_slots));
  if (!has_slots) return;
  check_free_space(checker);
  check_names(checker);
  if (compares_members) compare_members(checker);
  report.file_count = checker.header.file_count;
  report.used_blocks = report.total_blocks - checker.header.free_blocks;
  if (checker.options.progress) checker.options.progress(report.used_blocks, report.used_blocks);
}

void check_after_rollback(Checker& checker) {
  Report& report = checker.report;
  Overlay overlay(checker.volume.device());
  std::unique_ptr<volume::Volume> finished;
  if (!checker.attempt(Fault::rollback, {}, [&] { finished = finish_rollback(overlay, checker.volume.label()); })) {
    report.problems.back().detail.insert(0, "a rollback cannot be finished: ");
    report.snapshots = std::make_shared<CheckedSnapshots>(check_snapshots(checker, false));
    return;
  }
  report.is_after_rollback = true;
  report.notes.emplace_back("a rollback was under way; it was finished in memory");
  Checker beyond{*finished, report, checker.options};
  check_trees(beyond, false);
}

}  // namespace

bool Checker::claim(Extent extent, SlotNumber owner) {
  if (!format::is_allocatable(extent, shape, volume.block_count())) {
    add(Fault::block_out_of_range, owner, "block {} is outside the space for files", extent.start);
    return false;
  }
  if (claimed.try_insert(extent)) return true;
  add(Fault::block_claimed_twice, owner, "block {} is claimed twice", claimed.find_from(extent.start)->start);
  claimed.include(extent);
  return false;
}

void Checker::verify(Extent extent) {
  if (!shape.has_checksums || !options.reads_data) return;
  scratch.resize(kMiB);
  const auto is_readable = [&](Extent part) {
    const Bytes into = Bytes(scratch).first(size_t{part.count} * shape.block_bytes);
    return code_of([&] { volume.finish(volume.start_read(part, into)); }) == 0;
  };
  while (extent.count > 0) {
    const Extent part = volume.layout().adjacent_part(extent.first(kMiB / shape.block_bytes));
    extent = extent.after(part.count);
    show_progress(extent.count);
    if (is_readable(part)) continue;
    for (uint32_t i = 0; i < part.count; ++i) {
      if (!is_readable({part.start + i, 1})) report.bad_data.include({part.start + i, 1});
    }
  }
}

void Checker::show_progress(uint64_t unread_blocks) const {
  const uint64_t used_blocks = volume.block_count() - header.free_blocks;
  if (options.progress) options.progress(std::min(claimed.block_count() - unread_blocks, used_blocks), used_blocks);
}

Report check_volume(device::Device& device, const CheckOptions& options) {
  Report report{.losses = options.known_losses};
  std::unique_ptr<volume::Volume> volume;
  Fault fault = Fault::label;
  try {
    const format::Label label = check_labels(device, report);
    if (report.has(Fault::lost_labels)) return report;
    fault = Fault::journal;
    volume = volume::attach(device, label, {.access = device::Access::read_only});
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage) throw;
    report.problems.push_back({fault, error.what()});
    return report;
  }

  Checker checker{*volume, report, options};
  report.total_blocks = volume->block_count();
  check_state(checker);
  if (read_anchor(*volume).rollback == SnapshotId::none) {
    check_trees(checker, options.compares_members && device.mirroring() != nullptr);
  } else {
    check_after_rollback(checker);
  }
  return report;
}

}  // namespace hwfs::check
