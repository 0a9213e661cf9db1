#include "tests/power_cuts/cut_checker.h"

#include <sys/stat.h>

#include "core/check/check.h"
#include "core/upkeep/rebuild.h"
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
  Model found = read_model(stack);
  if (const auto& error = stack.volume->first_error()) throw BrokenPromise(error->what());
  found.files.at(found.root).children.erase(kNewName);
  return found;
}

bool has_snapshots(const Call& call) { return call.tree.contains("snapshot 0"); }

void expect_deletions_to_work(posix::Stack& stack, Model model, Random& random) {
  while (!model.snapshots.empty()) {
    const auto deleted = model.snapshots.begin() + static_cast<int>(random() % model.snapshots.size());
    stack.snapshots.remove((*deleted)->name);
    model.snapshots.erase(deleted);
    const std::string found = difference(model.listing(), read_tree(stack).listing());
    if (!found.empty()) throw BrokenPromise("deleting a snapshot changes the rest:\n" + found);
  }
  stack.close();
  expect_clean(stack.volume->device());
}

}  // namespace

void expect_clean(device::Device& device) {
  const check::Report report = check::check_volume(device);
  if (!report.problems.empty()) throw BrokenPromise("fsck finds: " + check::describe(report.problems[0]));
}

void CutChecker::cut_at_every_write(const Workload& workload, int cuts_each) {
  cut_by_plan(workload, [&](size_t moments) { return std::vector<int>(moments, cuts_each); });
}

void CutChecker::cut_at_random(const Workload& workload, uint64_t cuts) {
  cut_by_plan(workload, [&](size_t moments) {
    std::vector<int> cuts_at(moments);
    for (uint64_t i = 0; i < cuts; ++i) ++cuts_at[random_() % moments];
    return cuts_at;
  });
}

void CutChecker::cut_by_plan(const Workload& workload, const Plan& plan) {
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
      tally_.cuts_in_rebuild += take.faults().is_rebuilding_at(moment) ? 1 : 0;
      try {
        medium_.copies > 1 ? cut_mirror(disks, workload.options, calls, take.faults().behind_at(moment))
                           : cut(disks, workload.options, calls);
      } catch (const std::exception& error) {
        throw BrokenPromise(fmt::format("{} on {}, cut after {} writes and flushes, in call {}: {}", workload.name,
                                        medium_.name, moment, &calls.back() - take.history().data(), error.what()));
      }
    }
  });
}

void CutChecker::cut(const Disks& disks, const volume::Options& options, std::span<const Call> calls) {
  ++tally_.cuts;
  Powered powered(medium_, disks.after_power_cut(random_));
  const bool follows_up = random_() % (calls.back().rolls_back ? 2 : kCutsPerFollowUp) == 0;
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
    tally_.cuts_in_rollback_recovery += first.finished_rollback && moment < first.moment ? 1 : 0;
    Powered again(medium_, recovery.disks_at(moment).after_power_cut(random_));
    recover(again, options, moment < first.moment ? calls : shown, false);
  }
}

void CutChecker::cut_mirror(Disks disks, const volume::Options& options, std::span<const Call> calls, DiskSet behind) {
  std::array<Call, 1> shown;
  for (bool is_first = true;; is_first = false) {
    ++tally_.cuts;
    const bool goes_on = random_() % (is_first ? 4 : 3) < (is_first ? 1 : 2);
    const bool only_daemon_died = goes_on && random_() % 4 == 0;
    if (!only_daemon_died) disks = disks.after_power_cut(random_);
    lose_members(disks, behind);
    Powered powered(medium_, disks);
    Recovered recovered = recover(powered, options, calls, goes_on);
    if (!goes_on) return;

    powered.device.reset();
    const size_t moment = random_() % (powered.recorder.now() + 1);
    ++tally_.cuts_in_recovery;
    tally_.cuts_in_rebuild += recovered.moment < moment && moment < recovered.rebuilt_at ? 1 : 0;
    tally_.cuts_in_rollback_recovery += recovered.finished_rollback && moment < recovered.moment ? 1 : 0;
    disks = powered.recorder.disks_at(moment);
    if (moment >= recovered.rebuilt_at) disks.spares &= behind = disks.unplugged;
    behind |= disks.unplugged | disks.spares;
    if (moment < recovered.moment) continue;
    shown[0].tree = std::move(recovered.tree);
    calls = shown;
  }
}

// Those that were unplugged before come back, unless they are chosen again.
void CutChecker::lose_members(Disks& disks, DiskSet behind) {
  disks.unplugged.reset();
  for (size_t first = 0; first < disks.count(); first += medium_.copies) {
    size_t survivor = 0;
    do survivor = first + random_() % medium_.copies;
    while (behind[survivor]);
    for (size_t disk = first; disk < first + medium_.copies; ++disk) {
      if (disk == survivor || random_() % 2 == 0) continue;
      ++tally_.members_lost;
      if (random_() % 4 == 0) {
        disks.swap_for_spare(disk);
      } else {
        disks.unplugged.set(disk);
      }
    }
  }
}

TreeListing CutChecker::read_without_writing(device::Device& device, Recovered& recovered) {
  posix::Stack stack(device, {.access = device::Access::read_only});
  snapshot::Catalog& catalog = stack.snapshots.catalog();
  recovered.finished_rollback = catalog.anchor().rollback != SnapshotId::none;
  tally_.cuts_in_rollback += recovered.finished_rollback ? 1 : 0;
  tally_.cuts_in_deletion += !recovered.finished_rollback && catalog.has_deletions() ? 1 : 0;
  // The view has no freelist, which must not be taken for damage.
  if (recovered.finished_rollback) code_of([&] { stack.engine.free_blocks(); });
  return read_tree(stack).listing();
}

Recovered CutChecker::recover(Powered& powered, const volume::Options& options, std::span<const Call> calls,
                              bool goes_on) {
  expect_clean(*powered.device);
  std::optional<TreeListing> read_only_tree;
  Recovered recovered;
  if (goes_on || std::ranges::any_of(calls, has_snapshots))
    read_only_tree = read_without_writing(*powered.device, recovered);
  format::Time root_time;
  posix::Stack stack(*powered.device, options, {}, [&] { return root_time; });
  stack.volume->require_writable();
  const Model found = read_tree(stack);
  const Match match = match_tree(found, calls);
  if (match == Match::none) {
    throw BrokenPromise("the tree is not that of any call since the last sync; beside the tree at that sync:\n" +
                        difference(calls.front().tree, found.listing()));
  }
  tally_.part_punches += match == Match::start_of_punch ? 1 : 0;
  tally_.cuts_with_snapshots += found.snapshots.empty() ? 0 : 1;
  recovered.moment = powered.recorder.now();
  if (read_only_tree) recovered.tree = found.listing();
  if (read_only_tree && *read_only_tree != recovered.tree) {
    throw BrokenPromise("a read-only mount shows another tree:\n" + difference(recovered.tree, *read_only_tree));
  }
  if (!goes_on) {
    if (!found.snapshots.empty() && random_() % kCutsPerFollowUp == 0) expect_deletions_to_work(stack, found, random_);
    return {};
  }

  if (upkeep::needs_rebuild(*stack.volume)) upkeep::run_to_end(stack, *upkeep::start_rebuild(stack));
  recovered.rebuilt_at = powered.recorder.now();
  // The clock stands at the root's own time, so the new name is the only change to the tree.
  root_time = {found.files.at(found.root).modified_seconds};
  add_new_file(stack.files);
  stack.close();
  expect_clean(*powered.device);
  return recovered;
}

}  // namespace hwfs::test
