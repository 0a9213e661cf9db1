// A view of a device that keeps what is written to it in memory, so that a repair can be tried without being made.
#pragma once

#include <map>

#include "device/request_queue.h"

namespace hwfs::check {

// It leaves no request outstanding, so several can share a device.
class Overlay final : public device::ImmediateDevice {
 public:
  explicit Overlay(device::Device& device) : device_(device), queue_(device) {}

  device::Geometry geometry() const override;
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override { device_.prefetch(offset_bytes, length_bytes); }
  device::Mirroring* mirroring() override { return device_.mirroring(); }

 private:
  int perform(const device::Request& request) override;
  int read(const device::Request& request);

  device::Device& device_;
  device::RequestQueue queue_;
  std::map<uint64_t, ByteVector> pages_;  // By offset.
};

}  // namespace hwfs::check
