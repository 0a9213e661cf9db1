#pragma once

#include <string>

#include "core/base/descriptor.h"
#include "device/image/cache_advice.h"
#include "device/image/direct_reader.h"
#include "device/span.h"

namespace hwfs::device {

// An image file or a block device, locked for as long as it is open.
class ImageDevice final : public ImmediateDevice {
 public:
  // With `create_bytes`, a missing file is made, sparse and of that size. With `part`, others may use the rest.
  ImageDevice(std::string path, Access access, std::optional<uint64_t> create_bytes = {},
              std::optional<Span> part = {});

  Geometry geometry() const override {
    return {.size_bytes = size_bytes_, .queue_depth = kQueueDepth, .takes_prefetch = true};
  }
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override;
  void grow(uint64_t size_bytes) override;
  // Leaves it to the host what to cache, and when to write it back.
  void keep_cached() { keeps_cached_ = true; }

 private:
  int perform(const Request& request) override;
  int transfer(const Request& request);
  const Descriptor& reader_for(BlockClass block_class) const;
  int flush();
  int discard(const Request& request);

  std::string path_;
  Descriptor file_;
  Descriptor kernel_claim_;     // Keeps the kernel from mounting a block device that we write.
  Descriptor metadata_reader_;  // The host reads ahead for each descriptor, and a read elsewhere would restart that.
  Descriptor backing_file_;
  bool is_block_device_ = false;
  bool keeps_cached_ = false;
  uint64_t size_bytes_ = 0;
  CacheAdvice advice_{file_};
  DirectReader direct_{file_};
};

}  // namespace hwfs::device
