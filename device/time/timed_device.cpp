#include "device/time/timed_device.h"

namespace hwfs::device {

Completion TimedDevice::collect() {
  while (ended_.empty()) require(clock_.step());
  return *take_oldest(ended_);
}

void TimedDevice::complete(Tag tag, int error) {
  const Completion completion{tag, error, clock_.now()};
  if (listener_) return listener_(completion);
  ended_.push_back(completion);
}

}  // namespace hwfs::device
