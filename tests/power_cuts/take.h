// One run of a workload on a recorded medium, from mounting to unmounting.
#pragma once

#include "tests/power_cuts/member_faults.h"
#include "tests/power_cuts/workload.h"
#include "tests/support/random_workload.h"

namespace hwfs::test {

class Take {
 public:
  Take(const Workload& workload, Powered& powered)
      : workload_(workload), powered_(powered), faults_(powered, workload.member_faults_seed.value_or(0)) {}

  // Throws what a call throws, and leaves the volume as it was then.
  void run();

  // For a workload. Each of these is one call. The tree after it is the model's, or else is read from the volume.
  // A snapshot is never read: it should have the tree that followed the call which took it.
  void call(const std::function<void(posix::FileSystem&)>& action);
  void punch(SlotNumber slot, uint64_t offset, uint64_t length);
  void random_call(RandomWorkload& model);
  void random_snapshot_call(RandomWorkload& model);
  void sync();
  void remount();
  // These also remount.
  void roll_back(const std::string& name);
  void random_rollback(RandomWorkload& model);

  // For a volume that overlaps, these do as the daemon does. The calls after `request_sync` go on while it is served.
  void request_sync();
  void retry_while_deferred(const std::function<void()>& call);
  // Lets a few requests end, and may start a commit.
  void take_turn(Random& random);

  posix::Stack* stack() { return stack_.get(); }  // Null unless it is mounted.
  const History& history() const { return history_; }
  const MemberFaults& faults() const { return faults_; }
  uint64_t unasked_commits() const { return unasked_commits_; }
  uint64_t deferred_calls() const { return deferred_calls_; }
  uint64_t calls_in_commits() const { return calls_in_commits_; }

  // Off, the history has no trees, and the volume is read only as far as the workload reads it.
  bool keeps_trees = true;

 private:
  Model expected_model();
  void note_random(RandomWorkload& model, const std::function<void()>& action);
  void note_rollback(const std::function<Model()>& action);
  Call& note(const std::function<void()>& action);
  Call& note_change(const std::function<void()>& action);
  void note_durable(const std::function<void()>& action);
  void note_durable_syncs();
  void mount();
  void unmount();

  const Workload& workload_;
  Powered& powered_;
  std::unique_ptr<posix::Stack> stack_;
  MemberFaults faults_;
  History history_;
  std::map<SnapshotId, std::shared_ptr<const ModelSnapshot>> snapshots_;
  std::deque<std::pair<size_t, uint64_t>> requested_syncs_;  // The call, and the commit that it waits for.
  int64_t seconds_ = 1000;
  uint64_t unasked_commits_ = 0;
  uint64_t deferred_calls_ = 0;
  uint64_t calls_in_commits_ = 0;
};

}  // namespace hwfs::test
