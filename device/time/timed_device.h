#pragma once

#include <functional>

#include "device/device.h"
#include "device/time/event_clock.h"

namespace hwfs::device {

// A model: a device whose requests end in events of the clock. Waiting for one runs the clock.
class TimedDevice : public Device {
 public:
  using Listener = std::function<void(const Completion&)>;

  explicit TimedDevice(EventClock& clock) : clock_(clock) {}

  Completion collect() final;
  std::optional<Completion> try_collect() final { return take_oldest(ended_); }

  // For a model that is built on this one: hands it each completion as it happens, in place of collect().
  // The listener may submit.
  void listen(Listener listener) { listener_ = std::move(listener); }

 protected:
  // Call it from a clock event, never from submit().
  void complete(Tag tag, int error);

  EventClock& clock() const { return clock_; }

 private:
  EventClock& clock_;
  Listener listener_;
  std::deque<Completion> ended_;
};

}  // namespace hwfs::device
