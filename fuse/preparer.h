// A thread for what must come before a scan, and that the request loop cannot do: compiling many words would keep
// everyone waiting, and writing back dirty pages waits for the loop's own answers.
#pragma once

#include <condition_variable>
#include <deque>
#include <future>
#include <thread>

#include "core/base/descriptor.h"
#include "core/query/operation.h"

namespace hwfs::fuse {

class Preparer {
 public:
  using Task = std::packaged_task<std::unique_ptr<query::Operation>()>;

  Preparer();
  Preparer(const Preparer&) = delete;
  Preparer& operator=(const Preparer&) = delete;
  // Waits for the task that is running, so the loop must first serve until `is_idle`, or the mount be gone.
  ~Preparer();

  // A task that nobody owns any more by its turn is passed over.
  void submit(const std::shared_ptr<Task>& task);
  bool is_idle() const;

  // Readable from when a task ends until `acknowledge`.
  int descriptor() const { return ended_.get(); }
  void acknowledge();

 private:
  void work();

  Descriptor ended_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::weak_ptr<Task>> tasks_;  // The first stays while it runs.
  bool should_stop_ = false;
  std::thread thread_;  // Started by the first task.
};

}  // namespace hwfs::fuse
