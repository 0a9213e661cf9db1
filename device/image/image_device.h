#pragma once

#include <string>

#include "core/base/descriptor.h"
#include "device/device.h"

namespace hwfs::device {

// An image file or a block device, locked for as long as it is open.
class ImageDevice final : public ImmediateDevice {
 public:
  // With `create_bytes`, a missing file is made, sparse and of that size.
  ImageDevice(std::string path, Access access, std::optional<uint64_t> create_bytes = {});

  Geometry geometry() const override { return {.size_bytes = size_bytes_, .queue_depth = kQueueDepth}; }
  void grow(uint64_t size_bytes) override;

 private:
  int perform(const Request& request) override;
  int write(const Request& request);
  int flush();
  int discard(const Request& request);

  std::string path_;
  Descriptor file_;
  Descriptor kernel_claim_;  // Keeps the kernel from mounting a block device that we write.
  bool is_block_device_ = false;
  uint64_t size_bytes_ = 0;
  uint64_t unstarted_bytes_ = 0;  // Written to the host's cache, and not yet sent on to its disk.
};

}  // namespace hwfs::device
