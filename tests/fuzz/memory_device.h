#pragma once

#include "device/device.h"
#include "tests/support/memory_image.h"

namespace hwfs::fuzz {

using test::MemoryImage;

// The image outlives the device.
class MemoryDevice final : public device::ImmediateDevice {
 public:
  explicit MemoryDevice(MemoryImage& image) : image_(image) {}

  device::Geometry geometry() const override { return {image_.size_bytes(), kQueueDepth}; }
  void grow(uint64_t size_bytes) override { image_.grow(size_bytes); }

 private:
  int perform(const device::Request& request) override {
    if (request.operation == device::Operation::read) image_.read(request.offset_bytes, request.into);
    if (request.operation == device::Operation::write) image_.write(request.offset_bytes, request.from);
    return 0;
  }

  MemoryImage& image_;
};

}  // namespace hwfs::fuzz
