#include "device/time/event_clock.h"

#include "core/base/error.h"

namespace hwfs::device {

void EventClock::at(Time moment, Callback action) {
  require(moment >= now_);
  heap_.push_back({moment, events_set_++, action});
  std::push_heap(heap_.begin(), heap_.end(), Later{});
}

bool EventClock::step() {
  if (heap_.empty()) return false;
  const Event next = heap_.front();
  std::pop_heap(heap_.begin(), heap_.end(), Later{});
  heap_.pop_back();
  now_ = next.moment;
  next.action();
  return true;
}

void EventClock::advance(Time span) {
  const Time end = now_ + span;
  while (!heap_.empty() && heap_.front().moment <= end) step();
  now_ = end;
}

}  // namespace hwfs::device
