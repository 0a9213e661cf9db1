// A thread that sets up a query's operation. In the request loop, compiling many words would keep everyone waiting.
#pragma once

#include <condition_variable>
#include <deque>
#include <future>
#include <thread>

#include "core/query/operation.h"
#include "device/base/descriptor.h"

namespace hwfs::fuse {

class Preparer : NonCopyable {
 public:
  using Task = std::packaged_task<std::unique_ptr<query::Operation>()>;

  Preparer();
  // Waits for the task that is running.
  ~Preparer();

  // A task that has no owner left when its turn comes is skipped.
  void submit(const std::shared_ptr<Task>& task);

  // Readable from when a task ends until `acknowledge`.
  int descriptor() const { return ended_.get(); }
  void acknowledge();

 private:
  void work();

  Descriptor ended_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::weak_ptr<Task>> tasks_;  // The first stays while it runs.
  bool should_stop_ = false;
  std::thread thread_;  // Started by the first task.
};

}  // namespace hwfs::fuse
