// One run of a workload on a recorded medium, from mounting to unmounting.
#pragma once

#include "tests/power_cuts/workload.h"
#include "tests/support/random_workload.h"

namespace hwfs::test {

class Take {
 public:
  Take(const Workload& workload, Powered& powered) : workload_(workload), powered_(powered) {}

  // Throws what a call throws, and leaves the volume as it was then.
  void run();

  // For a workload. Each of these is one call. The tree after it is the model's, or else is read from the volume.
  void call(const std::function<void(posix::FileSystem&)>& action);
  void punch(SlotNumber slot, uint64_t offset, uint64_t length);
  void random_call(RandomWorkload& model);
  void sync();
  void remount();

  posix::Stack* stack() { return stack_.get(); }  // Null unless it is mounted.
  const History& history() const { return history_; }
  uint64_t unasked_commits() const { return unasked_commits_; }

  // Off, the history has no trees, and the volume is read only as far as the workload reads it.
  bool keeps_trees = true;

 private:
  Call& note(const std::function<void()>& action);
  Call& note_change(const std::function<void()>& action);
  void note_durable(const std::function<void()>& action);
  void mount();
  void unmount();

  const Workload& workload_;
  Powered& powered_;
  std::unique_ptr<posix::Stack> stack_;
  History history_;
  int64_t seconds_ = 1000;
  uint64_t unasked_commits_ = 0;
};

}  // namespace hwfs::test
