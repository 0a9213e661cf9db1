#pragma once

#include "device/request_queue.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {

// Fails the requests that `fails` picks.
class FailingDevice final : public device::ImmediateDevice {
 public:
  FailingDevice(TestVolume& volume, std::function<bool(const device::Request&)> fails)
      : device_(volume.device()), fails_(std::move(fails)) {}
  device::Geometry geometry() const override { return device_.geometry(); }

 private:
  int perform(const device::Request& request) override {
    if (fails_(request)) return EIO;
    device::RequestQueue(device_).run(request);
    return 0;
  }

  device::Device& device_;
  std::function<bool(const device::Request&)> fails_;
};

}  // namespace hwfs::test
