#pragma once

#include <memory>

#include "device/device.h"

namespace hwfs::device {

// Passes everything on to another device. A wrapper overrides only what it changes. It has no mapping, which would
// lead past it.
class DeviceWrapper : public Device {
 public:
  explicit DeviceWrapper(std::unique_ptr<Device> inner) : inner_(std::move(inner)) {}

  Geometry geometry() const override { return inner_->geometry(); }
  void submit(const Request& request) override { inner_->submit(request); }
  Completion collect() override { return inner_->collect(); }
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override { inner_->prefetch(offset_bytes, length_bytes); }
  void grow(uint64_t size_bytes) override { inner_->grow(size_bytes); }
  void report(Statistics& statistics) const override { inner_->report(statistics); }
  Simulation* simulation() override { return inner_->simulation(); }

 protected:
  Device& inner() { return *inner_; }
  const Device& inner() const { return *inner_; }

 private:
  std::unique_ptr<Device> inner_;
};

}  // namespace hwfs::device
