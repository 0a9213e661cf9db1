// Each read, write and flush of a workload fails in turn, from mounting to unmounting.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "tests/power_cuts/cut_checker.h"
#include "tests/power_cuts/take.h"

namespace hwfs::test {
namespace {

using device::Operation;

class FailedRequest : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    Powered powered(medium_, disks_);
    Take take(workload_, powered);
    take.run();
    whole_history_ = take.history();
  }

  // Returns how many there were.
  int fail_each(Operation operation) {
    int doomed = 0;
    while (!HasFailure() && fail_one(operation, doomed)) ++doomed;
    return doomed;
  }

 private:
  static Workload workload_named(const std::string& name) {
    if (!name.starts_with("seed_")) return short_workload(name);
    Workload workload = random_workload(std::stoull(name.substr(name.find('_') + 1)), 100);
    workload.options.cache_bytes = 8 * workload.plan.block_bytes;  // So that calls read half way through.
    return workload;
  }

  // False if the workload makes no such request.
  bool fail_one(Operation operation, int doomed) {
    SCOPED_TRACE(fmt::format("request {} fails", doomed));
    Powered powered(medium_, disks_);
    int seen = 0;
    size_t failed_at = 0;
    powered.recorder.on_request = [&](const device::Request& request) {
      if (request.operation != operation || seen++ != doomed) return 0;
      failed_at = powered.recorder.now();
      return EIO;
    };
    Take take(workload_, powered);
    take.keeps_trees = false;
    const int code = code_of([&] { take.run(); });
    if (seen <= doomed) return false;

    // Only a read can be made up for, by the other copy of what is kept twice.
    EXPECT_TRUE(code != 0 || operation == Operation::read);
    if (take.stack() != nullptr) expect_safe_ending(*take.stack(), operation, code);
    const std::span<const Call> calls = calls_after_failure(take.history());
    // One cut falls in what the volume does about the failure. After a read, though, the workload may have gone on.
    const size_t ended_at = powered.recorder.now();
    const size_t early_cut = operation == Operation::read ? ended_at : failed_at + 1 + doomed % (ended_at - failed_at);
    // The user mounts it again, and the power goes only then.
    if (operation == Operation::flush) checker_.recover(powered, workload_.options, calls, true);
    powered.recorder.replay([&](size_t moment, const Disks& disks) {
      if ((moment < ended_at && moment != early_cut) || HasFailure()) return;
      EXPECT_NO_THROW(checker_.cut(disks, workload_.options, calls)) << "cut " << moment - failed_at << " later";
    });
    return true;
  }

  static void expect_safe_ending(posix::Stack& stack, Operation operation, int code) {
    // EROFS is from a volume that met the failure as it was mounted, and so came read-only.
    EXPECT_THAT(code, testing::AnyOf(EIO, EROFS));
    if (operation != Operation::read) {
      EXPECT_EQ(code_of([&] { stack.files.create(stack.files.root(), "more", {.mode = S_IFREG}); }), EROFS);
      EXPECT_THAT(stack.volume->read_only_reason(), testing::HasSubstr("failed"));
      EXPECT_EQ(stack.volume->state().error, 1);
    }
    const bool has_given_up = stack.volume->has_failed();
    EXPECT_EQ(code_of([&] { stack.close(); }), has_given_up ? EIO : 0);
  }

  // From the last sync that succeeded to the call that failed.
  std::span<const Call> calls_after_failure(const History& done) const {
    size_t first = done.size() - 1;
    while (!done[first].is_durable) --first;
    return std::span(whole_history_).subspan(first, std::min(done.size() + 1, whole_history_.size()) - first);
  }

  Medium medium_ = find_medium("image");
  Workload workload_ = workload_named(GetParam());
  Disks disks_ = prepare_disks(medium_, workload_);
  History whole_history_;
  CutChecker checker_{medium_, 1};
};

TEST_P(FailedRequest, ReachesTheCallerAndLeavesTheLastCommitWhole) {
  for (const auto& [operation, name] : {std::pair(Operation::read, "reads"), std::pair(Operation::write, "writes"),
                                        std::pair(Operation::flush, "flushes")}) {
    SCOPED_TRACE(name);
    const int failed = fail_each(operation);
    EXPECT_GT(failed, 0);
    RecordProperty(name, failed);
  }
}

const auto workload_name = [](const auto& test) { return test.param; };
INSTANTIATE_TEST_SUITE_P(Short, FailedRequest, testing::ValuesIn(short_workload_names()), workload_name);
INSTANTIATE_TEST_SUITE_P(Snapshots, FailedRequest, testing::Values("snapshot_of_orphan"), workload_name);
INSTANTIATE_TEST_SUITE_P(Random, FailedRequest, testing::Values("seed_1", "seed_2", "seed_3", "seed_4"), workload_name);

}  // namespace
}  // namespace hwfs::test
