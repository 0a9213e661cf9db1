#pragma once

#include <memory>

#include "device/device.h"

namespace hwfs::device {

// Passes everything on to another device. A wrapper overrides only what it changes. It offers no memory mapping, which
// would bypass the wrapper.
class DeviceWrapper : public Device {
 public:
  explicit DeviceWrapper(std::unique_ptr<Device> inner) : inner_(std::move(inner)) {}

  Geometry geometry() const override { return inner_->geometry(); }
  void submit(const Request& request) override { inner_->submit(request); }
  Completion collect() override { return inner_->collect(); }
  std::optional<Completion> try_collect() override { return inner_->try_collect(); }
  void add_descriptors(std::vector<int>& descriptors) const override { inner_->add_descriptors(descriptors); }
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override { inner_->prefetch(offset_bytes, length_bytes); }
  void grow(uint64_t size_bytes) override { inner_->grow(size_bytes); }
  void report(Statistics& statistics) const override { inner_->report(statistics); }
  Simulation* simulation() override { return inner_->simulation(); }
  Mirroring* mirroring() override { return inner_->mirroring(); }

 protected:
  Device& inner() { return *inner_; }
  const Device& inner() const { return *inner_; }

 private:
  std::unique_ptr<Device> inner_;
};

}  // namespace hwfs::device
