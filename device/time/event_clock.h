// The discrete-event clock that all the models of one system share.
//
// Time moves only when someone asks. Events run in order of time, and those of one moment in the order in which they
// were set, so the same requests always give the same times.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "device/time/callback.h"
#include "device/time/time.h"

namespace hwfs::device {

class EventClock {
 public:
  Time now() const { return now_; }

  void at(Time moment, Callback action);
  void after(Time delay, Callback action) { at(now_ + delay, action); }

  std::optional<Time> next_event() const { return heap_.empty() ? std::nullopt : std::optional(heap_.front().moment); }

  // Moves to the next event and runs it. False if there is none. Events never call this, nor advance().
  bool step();

  // Lets time pass, and runs the events on the way.
  void advance(Time span);

  // Set while a device is only being prepared: nobody reads the time then, so models may skip mere waiting.
  void set_fast_forward(bool hurried) { hurried_ = hurried; }
  bool is_hurried() const { return hurried_; }

 private:
  struct Event {
    Time moment;
    uint64_t order;
    Callback action;
  };
  struct Later {
    bool operator()(const Event& a, const Event& b) const {
      return a.moment != b.moment ? a.moment > b.moment : a.order > b.order;
    }
  };

  Time now_{};
  uint64_t events_set_ = 0;
  std::vector<Event> heap_;
  bool hurried_ = false;
};

// Something that serves one user at a time, in the order in which they come: a bus, a processor.
class Resource {
 public:
  // Returns when this turn ends.
  Time take_turn(Time now, Time span) {
    busy_ += span;
    free_at_ = std::max(free_at_, now) + span;
    return free_at_;
  }

  // How long it has served so far.
  Time busy_time(Time now) const { return busy_ - std::max(free_at_ - now, Time{}); }

 private:
  Time free_at_{};
  Time busy_{};
};

}  // namespace hwfs::device
