#include "tests/power_cuts/examiner.h"

#include <sys/stat.h>

#include "core/check/check.h"
#include "tests/power_cuts/take.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

constexpr const char* kNewName = "made after the cut";

// One cut in this many is followed by new work, and by further cuts in the recovery and that work.
constexpr uint64_t kCutsPerFollowUp = 8;
constexpr int kCutsPerRecovery = 2;

// It takes blocks that recovery has called free. A full volume may refuse it.
void add_new_file(posix::FileSystem& files) {
  const int code = code_of([&] {
    const SlotNumber slot = files.create(files.root(), kNewName, {.mode = S_IFREG | 0644}).slot;
    files.write(slot, 0, text_bytes(random_bytes(20'000, 1)));
  });
  if (code != 0 && code != ENOSPC && code != EEXIST) refuse(code);
}

// Without the new file.
Model read_tree(posix::Stack& stack) {
  Model found = read_model(stack.files);
  if (const auto& error = stack.volume->first_error()) throw BrokenPromise(error->what());
  found.files.at(found.root).children.erase(kNewName);
  return found;
}

}  // namespace

void expect_clean(device::Device& device) {
  const check::Report report = check::check_volume(device);
  if (!report.problems.empty()) throw BrokenPromise("fsck finds: " + check::describe(report.problems[0]));
}

void Examiner::cut_at_every_write(const Workload& workload, int cuts_each) {
  cut_by_plan(workload, [&](size_t moments) { return std::vector<int>(moments, cuts_each); });
}

void Examiner::cut_at_random(const Workload& workload, uint64_t cuts) {
  cut_by_plan(workload, [&](size_t moments) {
    std::vector<int> cuts_at(moments);
    for (uint64_t i = 0; i < cuts; ++i) ++cuts_at[random_() % moments];
    return cuts_at;
  });
}

void Examiner::cut_by_plan(const Workload& workload, const Plan& plan) {
  Powered powered(medium_, prepare_disks(medium_, workload));
  Take take(workload, powered);
  take.run();
  powered.device.reset();  // An array and an SSD write as they shut down.
  tally_.unasked_commits += take.unasked_commits();

  const std::vector<int> cuts_at = plan(powered.recorder.now() + 1);
  powered.recorder.replay([&](size_t moment, const Disks& disks) {
    for (int i = 0; i < cuts_at[moment]; ++i) {
      const std::span<const Call> calls = calls_in_doubt(take.history(), moment);
      tally_.cuts_in_collection += calls.back().collected && moment < calls.back().ended ? 1 : 0;
      try {
        cut(disks, workload.options, calls);
      } catch (const std::exception& error) {
        throw BrokenPromise(fmt::format("{} on {}, cut after {} writes and flushes, in call {}: {}", workload.name,
                                        medium_.name, moment, &calls.back() - take.history().data(), error.what()));
      }
    }
  });
}

void Examiner::cut(const Disks& disks, const volume::Options& options, std::span<const Call> calls) {
  ++tally_.cuts;
  Powered powered(medium_, disks.after_power_cut(random_));
  const bool follows_up = random_() % kCutsPerFollowUp == 0;
  Recovered first = recover(powered, options, calls, follows_up);
  if (!follows_up) return;

  // If only the daemon died, recovery reads writes that the next cut can still take away.
  Powered restarted(medium_, disks);
  const bool only_daemon_died = random_() % 2 == 0;
  if (only_daemon_died) first = recover(restarted, options, calls, true);
  const Recorder& recovery = only_daemon_died ? restarted.recorder : powered.recorder;
  const std::array shown = {Call{.tree = std::move(first.tree)}};
  for (int i = 0; i < kCutsPerRecovery; ++i) {
    ++tally_.cuts;
    ++tally_.cuts_in_recovery;
    const size_t moment = random_() % (recovery.now() + 1);
    Powered again(medium_, recovery.disks_at(moment).after_power_cut(random_));
    recover(again, options, moment < first.moment ? calls : shown, false);
  }
}

Recovered Examiner::recover(Powered& powered, const volume::Options& options, std::span<const Call> calls,
                            bool goes_on) {
  expect_clean(*powered.device);
  std::optional<Snapshot> read_only_tree;
  if (goes_on) {
    posix::Stack read_only(*powered.device, {.access = device::Access::read_only});
    read_only_tree = read_tree(read_only).snapshot();
  }
  format::Time root_time;
  posix::Stack stack(*powered.device, options, {}, [&] { return root_time; });
  stack.volume->require_writable();
  const Model found = read_tree(stack);
  const Match match = match_tree(found, calls);
  if (match == Match::none) {
    throw BrokenPromise("the tree is not that of any call since the last sync; beside the tree at that sync:\n" +
                        difference(calls.front().tree, found.snapshot()));
  }
  tally_.part_punches += match == Match::start_of_punch ? 1 : 0;
  if (!goes_on) return {};

  Recovered recovered{powered.recorder.now(), found.snapshot()};
  if (read_only_tree != recovered.tree) {
    throw BrokenPromise("a read-only mount shows another tree:\n" + difference(recovered.tree, *read_only_tree));
  }
  // The clock stands at the root's own time, so the new name is the only change to the tree.
  root_time = {found.files.at(found.root).modified_seconds};
  add_new_file(stack.files);
  stack.close();
  expect_clean(*powered.device);
  return recovered;
}

}  // namespace hwfs::test
