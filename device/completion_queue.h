// Carries completions from other threads to the one that uses a device.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <thread>

#include "device/base/descriptor.h"
#include "device/device.h"

namespace hwfs::device {

class CompletionQueue {
 public:
  CompletionQueue();

  void push(const Completion& completion);
  std::optional<Completion> try_pop();
  // Readable while the queue is not empty.
  int descriptor() const { return event_.get(); }

 private:
  Descriptor event_;
  std::mutex mutex_;
  std::deque<Completion> completions_;
  std::atomic<bool> is_empty_ = true;
};

// Starts a thread that takes no signal, so that the program's own handling of them is undisturbed.
std::thread start_thread(std::function<void()> work);

}  // namespace hwfs::device
