// Decides which thread uses the device. Short transfers on an image are done by the caller, since handing them over
// would take longer than they do. All else goes to a thread of our own, so that the sockets never wait for a flush, a
// model or another NBD server. One thread calls these functions.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "device/statistics.h"
#include "tools/serve/scheduler.h"

namespace hwfs::serve {

class Backend : NonCopyable {
 public:
  using Reporter = std::function<void(const device::Statistics&)>;

  // Both functions are called on the other thread: `on_ended` when `take_ended` has something.
  Backend(device::Device& device, DeviceTraits traits, std::function<void()> on_ended, Reporter on_report);
  ~Backend();

  // Takes the requests, and returns those that have ended already.
  ClientRequests submit(ClientRequests requests);
  ClientRequests take_ended();
  void request_report();

  // Drops the requests that are left, and flushes. Returns an errno value, or 0.
  int finish();

 private:
  void work();
  void work_until_idle(std::unique_lock<std::mutex>& lock);
  void report();
  void stop();

  device::Device& device_;
  DeviceTraits traits_;
  Scheduler scheduler_;
  std::function<void()> on_ended_;
  Reporter on_report_;
  device::Time busy_time_{};

  std::mutex mutex_;
  std::condition_variable has_work_;
  ClientRequests waiting_;
  ClientRequests ended_;
  bool is_working_ = false;  // The other thread has the device, or is about to take it.
  bool wants_report_ = false;
  bool is_stopping_ = false;
  std::thread worker_;
};

}  // namespace hwfs::serve
