#include "device/completion_queue.h"

#include <sys/eventfd.h>

#include <csignal>

namespace hwfs::device {

CompletionQueue::CompletionQueue() : event_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!event_) refuse(errno, "cannot make an event descriptor: {}", errno_text(errno));
}

void CompletionQueue::push(const Completion& completion) {
  const std::lock_guard lock(mutex_);
  completions_.push_back(completion);
  if (is_empty_.exchange(false)) eventfd_write(event_.get(), 1);
}

std::optional<Completion> CompletionQueue::try_pop() {
  if (is_empty_) return std::nullopt;
  const std::lock_guard lock(mutex_);
  is_empty_ = completions_.size() == 1;
  if (eventfd_t count = 0; is_empty_) eventfd_read(event_.get(), &count);
  return take_oldest(completions_);
}

std::thread start_thread(std::function<void()> work) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  std::thread thread(std::move(work));
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return thread;
}

}  // namespace hwfs::device
