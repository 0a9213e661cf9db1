#pragma once

#include <map>

#include "device/device_wrapper.h"

namespace hwfs::sim {

// Lets a file system live on a model that has no payload. It keeps the bytes of metadata; file data reads as zeros.
class MetadataKeeper final : public device::DeviceWrapper {
 public:
  // `zeros` is where the workload has its data. It is left untouched, so that it takes no memory however long it is.
  MetadataKeeper(std::unique_ptr<Device> model, ConstBytes zeros) : DeviceWrapper(std::move(model)), zeros_(zeros) {}

  void submit(const device::Request& request) override;
  ConstBytes mapping() const override { return inner().mapping(); }

 private:
  using Pieces = std::map<uint64_t, ByteVector>;

  Pieces::iterator first_to_end_after(uint64_t offset_bytes);
  void recall(uint64_t offset_bytes, Bytes into);
  void forget(uint64_t begin_bytes, uint64_t end_bytes);

  ConstBytes zeros_;
  Pieces pieces_;  // By offset. None overlap.
};

}  // namespace hwfs::sim
