#include "core/check/repair.h"

#include <map>
#include <set>

#include "core/check/mend.h"
#include "core/volume/attach.h"

namespace hwfs::check {
namespace {

// One round mends the headers, one the files, and one the data that a broken chain hid. The rest are spare.
constexpr int kMostRounds = 6;

bool is_marked_clean(device::Device& device, const format::Label& label) {
  try {
    const auto volume = volume::attach(device, label, {.access = device::Access::read_only});
    return volume->state().dirty == 0 && volume->state().error == 0;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damage) throw;
    return false;
  }
}

class Repair {
 public:
  Repair(device::Device& device, const format::Label& label, const RepairOptions& options)
      : device_(device), label_(label), options_(options) {}

  RepairReport run() {
    report_.after = check_volume(device_, options_.progress);
    if (!report_.is_clean()) mark_in_error();
    for (int round = 0; !report_.is_clean() && mend_next_stage(round);) ++round;
    if (report_.is_clean() && !is_marked_clean(device_, label_)) mark_clean();
    std::set<std::pair<SlotNumber, std::string>> left;
    for (const Problem& problem : report_.after.problems) left.emplace(problem.slot, problem.detail);
    std::erase_if(report_.repaired,
                  [&](const Problem& problem) { return left.contains({problem.slot, problem.detail}); });
    return std::move(report_);
  }

 private:
  bool mend_next_stage(int round) {
    if (round == kMostRounds) {
      report_.obstacle = "the damage outlasts every repair";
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
    try {
      stage == Stage::headers ? mend_headers(device_, label_) : mend_contents();
      for (const auto& [fault, problems] : found)
        report_.repaired.insert(report_.repaired.end(), problems.begin(), problems.end());
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::io) throw;
      report_.obstacle = error.what();
      return false;
    }
    report_.after = check_volume(device_, options_.progress);
    return !report_.needs_room;
  }

  void mend_contents() {
    const auto volume = attach_to_write();
    Editor editor(*volume, report_.changes);
    mend_files(editor, report_.after.bad_data);
    if (!editor.shape.is_posix()) mend_flat_names(editor);
    const size_t nameless = editor.shape.is_posix() ? mend_tree(editor) : 0;
    mend_lists(editor);
    volume->close();
    report_.needs_room = nameless > 0;
    if (report_.needs_room) report_.obstacle = fmt::format("lost+found has no room for {} of the files", nameless);
  }

  std::unique_ptr<volume::Volume> attach_to_write() {
    auto volume = volume::attach(device_, label_, {.repairing = true});
    if (!volume->is_writable()) fail_io(EIO, "{}", volume->read_only_reason());
    return volume;
  }

  void change_state(const std::function<void(format::State&)>& change) {
    volume::Disk disk(device_, label_.block_bytes);
    volume::StateCopies states(disk, label_);
    format::State state = states.current();
    change(state);
    disk.flush();  // A daemon that was killed may have left the newer copy unflushed.
    states.write(state);
  }

  // Whatever becomes of this run, the next must not take the volume for clean.
  void mark_in_error() {
    change_state([](format::State& state) {
      if (std::exchange(state.error, 1) != 0) return;
      state.error_text =
          format::text_field<sizeof state.error_text>("fsck.hwfs found damage, and did not repair it all");
    });
  }

  void mark_clean() {
    attach_to_write()->close();  // This replays the journal.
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
};

}  // namespace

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
  if (label.read_only_features != 0) {
    refuse(ENOTSUP, "it uses features ({:#x}) that only a newer HWFS can repair; check it with -n",
           label.read_only_features);
  }
  if (!options.force && labels.is_clean() && is_marked_clean(device, label)) return {.skipped = true};
  return Repair(device, label, options).run();
}

}  // namespace hwfs::check
