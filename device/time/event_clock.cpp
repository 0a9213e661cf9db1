#include "device/time/event_clock.h"

#include "device/base/error.h"

namespace hwfs::device {

// As std::push_heap, but that reads the event back just after it was written, which stalls the processor.
void EventClock::at(Time moment, Callback action) {
  require(moment >= now_);
  size_t place = heap_.size();
  heap_.emplace_back();
  for (; place > 0 && heap_[(place - 1) / 2].moment > moment; place = (place - 1) / 2) {
    heap_[place] = heap_[(place - 1) / 2];
  }
  Event& event = heap_[place];
  event.moment = moment;
  event.order = events_set_++;
  event.action = action;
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
