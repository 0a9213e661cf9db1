// Finds the end of an overwrite, as by a stray dd, that destroyed both copies of a checksum-table block. The blocks
// beyond have lost only their checksums.
#pragma once

#include "core/check/raw_volume.h"

namespace hwfs::check {

class OverwrittenRange {
 public:
  explicit OverwrittenRange(const RawVolume& volume) : volume_(volume), shape_(volume.label) {}

  // Takes the two copies of a lost block. If one overwrite covered them and all between, it becomes the range. In
  // doubt, the range errs on the long side.
  void trace(DeviceBlock first, DeviceBlock last);
  bool contains(DeviceBlock address) const { return address >= first_ && address < end_; }

 private:
  bool is_rebuilt(ConstBytes bytes) const;
  bool is_structure(ConstBytes bytes) const;
  DeviceBlock end_of_fill(DeviceBlock address, std::byte fill) const;
  DeviceBlock end_of_noise(DeviceBlock address) const;
  DeviceBlock volume_end() const { return DeviceBlock{volume_.layout.size_bytes() / shape_.block_bytes}; }

  const RawVolume& volume_;
  format::Shape shape_;
  DeviceBlock first_ = DeviceBlock::none;
  DeviceBlock end_ = DeviceBlock::none;
};

}  // namespace hwfs::check
