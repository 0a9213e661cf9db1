// SIGTERM, SIGINT and SIGHUP. Unmounting would drop the pages that are dirty in the kernel, so a thread first has it
// write them back, while the request loop goes on serving; only then is the loop told to stop.
#pragma once

#include <atomic>
#include <thread>

#include "core/base/descriptor.h"
#include "fuse/server.h"

namespace hwfs::fuse {

// Makes the signals wait for a StopSignals. Call it before mounting, and before any thread starts.
void hold_stop_signals();

class StopSignals {
 public:
  StopSignals(fuse_session* session, const Writers& writers);
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;
  ~StopSignals();

  bool should_stop() const { return should_stop_; }
  // Becomes readable when `should_stop` turns true.
  int descriptor() const { return stop_event_.get(); }

 private:
  void watch(fuse_session* session, const Writers& writers);
  void stop();

  Descriptor signals_;
  Descriptor stop_event_;
  std::atomic<bool> should_stop_ = false;
  std::thread thread_;
};

}  // namespace hwfs::fuse
