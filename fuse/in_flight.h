// The kernel's requests that have been taken and not yet answered, each with what it waits for.
#pragma once

#include <list>
#include <set>

#include "core/volume/disk.h"

namespace hwfs::fuse {

class InFlight {
 public:
  // `go_on` is called once, when the condition holds. `held_bytes` is the memory that it keeps until then.
  void add(volume::Condition until, std::function<void()> go_on, uint64_t held_bytes = 0) {
    waiters_.push_back({std::move(until), std::move(go_on), held_bytes});
    held_bytes_ += held_bytes;
  }

  // Lets those that are ready go on, in the order in which they came. Returns true if there were any.
  bool resume_ready() {
    bool has_any_gone_on = false;
    auto next = waiters_.begin();
    // Each is asked just before its turn, since an earlier one may take the room that both wait for.
    for (size_t left = waiters_.size(); left > 0; --left) {
      const auto place = next++;
      if (!place->until()) continue;
      const Waiter waiter = std::move(*place);
      waiters_.erase(place);
      held_bytes_ -= waiter.held_bytes;
      waiter.go_on();
      has_any_gone_on = true;
    }
    return has_any_gone_on;
  }

  // Some condition comes to hold at this time, so the loop must not sleep past it.
  void note_deadline(SteadyClock::time_point deadline) { deadlines_.insert(deadline); }
  SteadyClock::time_point next_deadline(SteadyClock::time_point now) {
    deadlines_.erase(deadlines_.begin(), empty() ? deadlines_.end() : deadlines_.upper_bound(now));
    return deadlines_.empty() ? SteadyClock::time_point::max() : *deadlines_.begin();
  }

  uint64_t held_bytes() const { return held_bytes_; }
  bool empty() const { return waiters_.empty(); }
  // Further requests then stay in the kernel.
  bool is_full() const { return waiters_.size() >= kMostWaiters || held_bytes_ >= kMostHeldBytes; }

  static constexpr uint32_t kMostWaiters = 512;

 private:
  static constexpr uint64_t kMostHeldBytes = 40 * kMiB;

  struct Waiter {
    volume::Condition until;
    std::function<void()> go_on;
    uint64_t held_bytes;
  };

  std::list<Waiter> waiters_;
  std::set<SteadyClock::time_point> deadlines_;
  uint64_t held_bytes_ = 0;
};

}  // namespace hwfs::fuse
