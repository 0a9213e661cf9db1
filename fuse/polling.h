#pragma once

#include <sched.h>

#include <utility>

#include "device/base/steady_clock.h"

namespace hwfs::fuse {

// Most of a round trip is waking this thread, so it busy-polls for a moment after each request. That is wasted on a
// slow caller, and it delays one that is waiting for our processor, so polls that keep finding nothing become rare.
class Polling {
 public:
  explicit Polling(SteadyClock::duration patience)
      : patience_(has_one_processor() ? SteadyClock::duration{} : patience) {}

  void note_request(SteadyClock::time_point now) {
    if (std::exchange(polling_, false)) misses_ = 0;
    if (waits_to_skip_ > 0) --waits_to_skip_;
    awake_until_ = waits_to_skip_ > 0 ? now : now + patience_;
  }

  // There is no request yet. Returns true to look again, and false to sleep.
  bool should_stay_awake(SteadyClock::time_point now) {
    if (now < awake_until_) return polling_ = true;
    if (std::exchange(polling_, false)) {
      misses_ = std::min(misses_ + 1, kMostMisses);
      waits_to_skip_ = (1U << misses_) / 4;
    }
    return false;
  }

 private:
  static constexpr uint32_t kMostMisses = 7;

  static bool has_one_processor() {
    cpu_set_t processors;
    return sched_getaffinity(0, sizeof processors, &processors) == 0 && CPU_COUNT(&processors) == 1;
  }

  SteadyClock::duration patience_;
  SteadyClock::time_point awake_until_;
  bool polling_ = false;
  uint32_t misses_ = 0;
  uint32_t waits_to_skip_ = 0;
};

}  // namespace hwfs::fuse
