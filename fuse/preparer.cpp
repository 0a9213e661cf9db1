#include "fuse/preparer.h"

#include <sys/eventfd.h>

namespace hwfs::fuse {

Preparer::Preparer() : ended_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!ended_) refuse(errno, "cannot wait for searches: {}", errno_text(errno));
}

Preparer::~Preparer() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    should_stop_ = true;
  }
  changed_.notify_one();
  thread_.join();
}

void Preparer::submit(const std::shared_ptr<Task>& task) {
  if (!thread_.joinable()) thread_ = std::thread([this] { work(); });
  const std::lock_guard lock(mutex_);
  tasks_.push_back(task);
  changed_.notify_one();
}

void Preparer::acknowledge() {
  eventfd_t count = 0;
  eventfd_read(ended_.get(), &count);
}

void Preparer::work() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return should_stop_ || !tasks_.empty(); });
    if (should_stop_) return;
    if (const std::shared_ptr<Task> task = tasks_.front().lock()) {
      lock.unlock();
      (*task)();
      lock.lock();
    }
    tasks_.pop_front();
    eventfd_write(ended_.get(), 1);
  }
}

}  // namespace hwfs::fuse
