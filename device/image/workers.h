// Threads for the system calls that wait for a disk. They are started as they are needed.
#pragma once

#include <condition_variable>

#include "device/completion_queue.h"

namespace hwfs::device {

class Workers : NonCopyable {
 public:
  // Waits for the jobs that are left.
  ~Workers();

  void run(std::function<void()> job);

 private:
  void work();

  std::mutex mutex_;
  std::condition_variable has_work_;
  std::deque<std::function<void()>> jobs_;
  size_t idle_ = 0;
  bool is_stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace hwfs::device
