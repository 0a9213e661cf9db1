#include "core/check/repair.h"

#include <map>
#include <ranges>
#include <set>

#include "core/check/members.h"
#include "core/check/overlay.h"
#include "core/check/repair_snapshots.h"
#include "core/check/repair_steps.h"
#include "core/check/rollback.h"
#include "core/volume/attach.h"

namespace hwfs::check {
namespace {

// One round repairs the headers, one the files, and one the data that a broken chain hid. A rollback that is stuck
// takes another. The rest are spare.
constexpr int kMostRounds = 7;

bool is_marked_clean(device::Device& device, const format::Label& label) {
  try {
    const auto volume = volume::attach(device, label, {.access = device::Access::read_only});
    return volume->state().dirty == 0 && volume->state().error == 0;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage) throw;
    return false;
  }
}

// A volume with damaged headers may not mount, and then nothing can mark it.
bool seems_sound(device::Device& device, const format::Label& label, const RepairOptions& options) {
  if (options.checks_metadata) return check_volume(device, {.reads_data = false}).is_clean();
  const auto volume = volume::attach(device, label, {.access = device::Access::read_only});
  return can_read([&] {
    for (uint32_t i = 0; i < label.superblock_blocks; ++i) volume->read_metadata(format::kSuperblockStart + i);
  });
}

bool is_of_headers(const Problem& problem) { return kind_of(problem.fault).stage == Stage::headers; }
bool hides_files(const Problem& problem) { return is_of_headers(problem) && !kind_of(problem.fault).is_safe; }

class Repair {
 public:
  Repair(device::Device& device, const format::Label& label, const RepairOptions& options)
      : device_(device), label_(label), options_(options) {}

  RepairReport run() {
    check();
    // Nothing is written without consent to a device that has no label.
    if (!report_.is_clean() && !report_.after.has(Fault::lost_labels)) mark_in_error();
    for (int round = 0; !report_.is_clean() && repair_next_stage(round);) ++round;
    if (report_.is_clean()) heal_mirror();
    if (report_.is_clean() && !is_marked_clean(device_, label_)) mark_clean();
    gather_losses();
    std::set<std::pair<SlotNumber, std::string>> left;
    for (const Problem& problem : report_.after.problems) left.emplace(problem.slot, problem.detail);
    std::erase_if(report_.repaired,
                  [&](const Problem& problem) { return left.contains({problem.slot, problem.detail}); });
    return std::move(report_);
  }

 private:
  bool repair_next_stage(int round) {
    if (round == kMostRounds) {
      report_.obstacle = "damage is left after every round of repairs";
      return false;
    }
    Stage stage = Stage::files;
    for (const Problem& problem : report_.after.problems) stage = std::min(stage, kind_of(problem.fault).stage);
    std::map<Fault, std::vector<Problem>> found;
    for (const Problem& problem : report_.after.problems) {
      if (kind_of(problem.fault).stage == stage) found[problem.fault].push_back(problem);
    }
    for (const auto& [fault, problems] : found) {
      if (agreed_.insert(fault).second && options_.consent && !options_.consent(kind_of(fault), problems)) return false;
    }
    if (stage == Stage::files && !earlier_ranges_) earlier_ranges_ = ranges_in(report_.after);
    try {
      if (found.contains(Fault::lost_labels)) mark_in_error();
      stage == Stage::headers ? repair_headers(device_, label_, report_) : repair_contents();
      if (stage == Stage::headers) heal_mirror();
      for (const auto& [fault, problems] : found)
        report_.repaired.insert(report_.repaired.end(), problems.begin(), problems.end());
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::io) throw;
      report_.obstacle = error.what();
      return false;
    }
    check();
    return !report_.needs_room;
  }

  using Ranges = std::set<std::tuple<SlotNumber, uint64_t, uint64_t>>;
  static Ranges ranges_in(const Report& report) {
    Ranges ranges;
    for (const Problem& range : report.lost_ranges) ranges.emplace(range.slot, range.offset_bytes, range.length_bytes);
    return ranges;
  }

  void check() {
    report_.after = check_volume(
        device_, {options_.progress, options_.reads_data, report_.unverified, report_.losses, options_.reads_data});
    // Like replaying the journal, it needs no consent. What follows must see the blocks as they then lie.
    if (!report_.after.is_after_rollback || std::ranges::any_of(report_.after.problems, is_of_headers)) return;
    label_ = finish_rollback(device_, label_)->label();
    report_.notes.push_back(report_.changes.emplace_back("a rollback was under way, and is now finished"));
    check();
  }

  void heal_mirror() {
    if (!report_.after.blocks_to_heal) return;
    const auto volume = attach_to_write();
    heal_members(*volume, *report_.after.blocks_to_heal, options_.progress);
    close(*volume);
  }

  // The last check has given the losses their paths, but does not know which of its lost ranges are new.
  void gather_losses() {
    std::vector<Problem>& losses = report_.after.losses;
    for (Problem range : report_.after.lost_ranges) {
      if (range.fault == Fault::snapshot_data) continue;  // `repair_contents` has listed the new ones.
      if (!earlier_ranges_ || earlier_ranges_->contains({range.slot, range.offset_bytes, range.length_bytes})) continue;
      range.detail = lost_bytes_text(range);
      losses.push_back(std::move(range));
    }
    report_.losses = std::move(losses);
  }

  void repair_contents() {
    const auto volume = attach_to_write();
    const size_t known_losses = report_.losses.size();
    Editor editor(*volume, report_);
    SnapshotRepairer snapshots(editor, *report_.after.snapshots);
    std::ranges::copy_if(
        report_.after.losses | std::views::drop(known_losses), std::back_inserter(report_.losses),
        [](const Problem& loss) { return loss.fault == Fault::snapshot_data || loss.fault == Fault::lost_snapshot; });
    if (report_.after.has(Fault::rollback)) {
      snapshots.force_rollback();
      return close(*volume);
    }
    repair_files(editor, report_.after.bad_data);
    if (!editor.shape.has_tree) repair_flat_names(editor);
    const size_t nameless = editor.shape.has_tree ? repair_tree(editor) : 0;
    const format::SuperblockHeader header = repair_slot_lists(editor);
    snapshots.rebuild_logs();
    repair_free_space(editor, header);
    close(*volume);
    report_.needs_room = nameless > 0;
    if (report_.needs_room) report_.obstacle = fmt::format("lost+found has no room for {} of the files", nameless);
  }

  std::unique_ptr<volume::Volume> attach_to_write() {
    auto volume = volume::attach(device_, label_, {.repairing = true});
    if (!volume->is_writable()) fail_io(EIO, "{}", volume->read_only_reason());
    return volume;
  }

  void close(volume::Volume& volume) {
    close_with_features(volume);
    label_ = volume.label();
  }

  void change_state(const std::function<void(format::State&)>& change) {
    volume::Disk disk(device_, label_.block_bytes);
    volume::StateCopies states(disk, label_);
    format::State state = states.current();
    change(state);
    disk.flush();  // A daemon that was killed may have left the newer copy unflushed.
    states.write(state);
  }

  // However this run ends, the next must not take the volume for clean.
  void mark_in_error() {
    change_state([](format::State& state) {
      if (std::exchange(state.error, 1) != 0) return;
      state.error_text = text_field<sizeof state.error_text>("fsck.hwfs found damage, and did not repair it all");
    });
  }

  void mark_clean() {
    close(*attach_to_write());  // This replays the journal.
    change_state([](format::State& state) {
      state.error = 0;
      state.error_text = {};
    });
    if (!report_.repaired.empty()) report_.after.notes.clear();
  }

  device::Device& device_;
  format::Label label_;
  const RepairOptions& options_;
  RepairReport report_;
  std::set<Fault> agreed_;
  std::optional<Ranges> earlier_ranges_;  // Those that were lost before the files were repaired.
};

}  // namespace

RepairReport diagnose_volume(device::Device& device, const OnProgress& progress) {
  RepairReport report{.after = check_volume(device, {.progress = progress, .compares_members = true})};
  std::vector<Problem> of_headers = report.after.problems;
  std::erase_if(of_headers, std::not_fn(is_of_headers));
  if (std::ranges::any_of(of_headers, hides_files)) {
    can_read([&] {
      Overlay overlay(device);
      Report unused;
      repair_headers(overlay, check_labels(overlay, unused), report);
      Report beyond = check_volume(overlay, {progress, true, report.unverified});
      beyond.problems.insert(beyond.problems.begin(), of_headers.begin(), of_headers.end());
      beyond.notes = report.after.notes;
      report.after = std::move(beyond);
    });
  }
  return {.losses = report.after.losses, .after = std::move(report.after)};
}

RepairReport repair_volume(device::Device& device, const RepairOptions& options) {
  Report labels;
  format::Label label;
  try {
    label = check_labels(device, labels);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage) throw;
    return {.obstacle = "neither label can be used", .after = check_volume(device)};
  }
  volume::require_size(device, label.size_bytes);
  if (const uint32_t unknown = label.unknown_read_only_features(); unknown != 0)
    refuse(ENOTSUP, "it uses features ({:#x}) that only a newer HWFS can repair; check it with -n", unknown);
  check_member_labels(device, labels);
  if (!options.force && labels.is_clean() && is_marked_clean(device, label) && seems_sound(device, label, options))
    return {.skipped = true};
  return Repair(device, label, options).run();
}

}  // namespace hwfs::check
