#pragma once

#include "device/device.h"

namespace hwfs::device {

// A disk in this process's memory. It starts as zeros, and takes memory only where it is written.
class RamDevice final : public ImmediateDevice {
 public:
  explicit RamDevice(uint64_t size_bytes);
  ~RamDevice() override;

  Geometry geometry() const override {
    return {.size_bytes = contents_.size(), .queue_depth = kQueueDepth, .writes_at_once = true};
  }
  ConstBytes mapping() const override { return contents_; }
  Bytes contents() { return contents_; }

 private:
  int perform(const Request& request) override;

  Bytes contents_;
};

}  // namespace hwfs::device
