#pragma once

#include "device/base/steady_clock.h"

namespace hwfs::fuse {

// Waking the caller is a sixth of a small direct write's cost. So while the kernel has more requests, the replies to
// such writes are held, and sent together. Slow requests end a batch early, so that nobody waits behind many of them.
class ReplyBatches {
 public:
  static constexpr std::chrono::microseconds kLongestHold{500};

  // After each pass of the request loop. A quiet one found no request, or ended a long run of them.
  void note_pass(SteadyClock::time_point now, bool is_quiet) {
    is_holding_ = !is_quiet && now < released_at_ + kLongestHold;
    if (!is_holding_) released_at_ = now;
  }
  bool is_holding() const { return is_holding_; }

 private:
  SteadyClock::time_point released_at_;
  bool is_holding_ = false;
};

}  // namespace hwfs::fuse
