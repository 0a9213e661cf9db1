// SIGTERM, SIGINT and SIGHUP. Unmounting would drop the pages that are dirty in the kernel, so they are written back
// first, while the request loop goes on serving. A thread waits for the signals, which spares the loop a system call.
#pragma once

#include <atomic>
#include <thread>

#include "device/base/descriptor.h"
#include "fuse/server.h"

namespace hwfs::fuse {

// Blocks the signals until a StopSignals takes them. Call it before mounting, and before any thread starts.
void hold_stop_signals();

class StopSignals : NonCopyable {
 public:
  StopSignals();
  ~StopSignals();

  // Starts the writeback, if a signal has come. The loop calls this between requests, until `should_stop`.
  void wind_down(Server& server);
  bool should_stop() const { return should_stop_; }
  // Readable when the loop must wake to call `wind_down` or `should_stop`.
  int descriptor() const { return is_winding_down_ && !should_stop_ ? -1 : wake_event_.get(); }

 private:
  void watch();

  Descriptor signals_;
  Descriptor wake_event_;
  std::atomic<bool> has_signal_ = false;
  bool is_winding_down_ = false;
  bool should_stop_ = false;
  std::thread thread_;
};

}  // namespace hwfs::fuse
