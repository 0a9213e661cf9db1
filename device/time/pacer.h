// Holds a model to the wall clock, so that a program that uses it sees the hardware's speed.
//
// When the model is ahead, the pacer sleeps. When it is behind, the lag is kept and made up later, so that neither the
// host's own work nor a late wake-up slows the result. Lag past a limit is given up, and counted as missed.
#pragma once

#include <functional>
#include <string>

#include "device/base/non_copyable.h"
#include "device/statistics.h"
#include "device/time/event_clock.h"

namespace hwfs::device {

class WallClock {
 public:
  virtual ~WallClock() = default;
  virtual Time now() const;
  virtual void sleep(Time span);
};

class Pacer {
 public:
  using Warning = std::function<void(const std::string&)>;

  Pacer(EventClock& clock, WallClock& wall, Warning warn);

  // Returns once the wall clock has reached the model's time.
  void keep_pace();

  // How long it is until the wall clock reaches this moment of the model's.
  Time time_until(Time moment) const { return moment - clock_.now() - lag(); }

  // The host has nothing to do from pause() to resume(). That time passes in the model too.
  void pause();
  void resume();
  // The host has been waiting for the clock's next event. That time passes in the model, but waking late does not.
  void end_wait();

  void report(Statistics& statistics) const;

 private:
  Time lag() const { return wall_.now() - origin_ - clock_.now(); }
  void miss(Time span);

  EventClock& clock_;
  WallClock& wall_;
  Warning warn_;
  Time origin_;  // The wall clock's reading at the model's time 0.
  Time paused_at_;
  Time missed_{};
  Time warn_at_missed_;
};

// A period of the host's work. With no pacer it does nothing.
class PacedWork : NonCopyable {
 public:
  explicit PacedWork(Pacer* pacer) : pacer_(pacer) {
    if (pacer_ != nullptr) pacer_->resume();
  }
  ~PacedWork() {
    if (pacer_ != nullptr) pacer_->pause();
  }

 private:
  Pacer* pacer_;
};

}  // namespace hwfs::device
