#pragma once

#include <string>

#include "device/image/image_io.h"

namespace hwfs::device {

// An image file or a block device, locked for as long as it is open.
class ImageDevice final : public Device {
 public:
  // With `create_bytes`, a missing file is made, sparse and of that size. With `part`, others may use the rest.
  ImageDevice(std::string path, Access access, std::optional<uint64_t> create_bytes = {},
              std::optional<ByteRange> part = {});

  Geometry geometry() const override {
    return {
        .size_bytes = size_bytes_, .queue_depth = ImageIo::kQueueDepth, .takes_prefetch = true, .writes_at_once = true};
  }
  void submit(const Request& request) override { io_->submit(request); }
  Completion collect() override { return await_completion(*this); }
  std::optional<Completion> try_collect() override { return io_->try_collect(); }
  void add_descriptors(std::vector<int>& descriptors) const override { io_->add_descriptors(descriptors); }
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override { io_->prefetch(offset_bytes, length_bytes); }
  void grow(uint64_t size_bytes) override;
  void keep_cached() { io_->keep_cached(); }

 private:
  std::string path_;
  Descriptor file_;
  Descriptor kernel_claim_;  // Keeps the kernel from mounting a block device that we write.
  Descriptor backing_file_;
  bool is_block_device_ = false;
  uint64_t size_bytes_ = 0;
  std::unique_ptr<ImageIo> io_;
};

}  // namespace hwfs::device
