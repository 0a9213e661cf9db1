#pragma once

#include <memory>

#include "device/device.h"

namespace hwfs::device {

// Where a model keeps its bytes: an image or a RAM disk, used at once and in no modelled time. A model without
// payload has a size alone.
class BackingStore {
 public:
  explicit BackingStore(std::unique_ptr<Device> device) : device_(std::move(device)) {}
  explicit BackingStore(uint64_t size_bytes) : size_bytes_(size_bytes) {}

  uint64_t size_bytes() const { return device_ ? device_->geometry().size_bytes : size_bytes_; }
  ConstBytes mapping() const { return device_ ? device_->mapping() : ConstBytes(); }

  // Returns an errno value, or 0.
  int perform(Request request) {
    if (!device_) {
      zero_bytes(request.into);
      return 0;
    }
    request.tag = 0;
    device_->submit(request);
    return device_->collect().error;
  }

  void grow(uint64_t size_bytes) {
    if (device_) device_->grow(size_bytes);
    size_bytes_ = std::max(size_bytes_, size_bytes);
  }

 private:
  std::unique_ptr<Device> device_;
  uint64_t size_bytes_ = 0;
};

}  // namespace hwfs::device
