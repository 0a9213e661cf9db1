#pragma once

#include "device/base/descriptor.h"
#include "device/image/image_device.h"

namespace hwfs::device {

// An image that can also be read in place. Writes still go through requests, and show in the mapping at once.
class MappedImage final : public ImmediateDevice {
 public:
  MappedImage(const std::string& path, Access access, std::optional<uint64_t> create_bytes);
  ~MappedImage() override;

  Geometry geometry() const override { return {.size_bytes = mapping_.size(), .queue_depth = kQueueDepth}; }
  ConstBytes mapping() const override { return mapping_; }
  void grow(uint64_t size_bytes) override;

 private:
  int perform(const Request& request) override;
  int bring_in(const Request& request) const;
  void map_whole();

  std::string path_;
  ImageDevice image_;
  Descriptor file_;
  Bytes mapping_;
};

}  // namespace hwfs::device
