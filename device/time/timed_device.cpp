#include "device/time/timed_device.h"

namespace hwfs::device {

Completion TimedDevice::collect() {
  while (ended_.empty()) require(clock_.step());
  const Completion oldest = ended_.front();
  ended_.pop_front();
  return oldest;
}

void TimedDevice::complete(Tag tag, int error) {
  const Completion completion{tag, error, clock_.now()};
  if (listener_) return listener_(completion);
  ended_.push_back(completion);
}

}  // namespace hwfs::device
