// A posix volume's blocks as they lie, for where it cannot be attached.
#pragma once

#include "core/check/evidence.h"
#include "core/format/layout.h"
#include "core/volume/disk.h"

namespace hwfs::check {

inline size_t checksum_offset(uint32_t entry) { return sizeof(format::TableHeader) + sizeof(uint32_t) * entry; }

struct RawVolume {
  // These give nothing if the device cannot read the block.
  ByteVector read(DeviceBlock address) const;
  ByteVector read(BlockNumber block) const;
  // Of a mirror's copies: one that matches its checksum, or the newest table or map block, or one that was not wiped.
  ByteVector best_copy(DeviceBlock address) const;
  BlockSource source() const {
    return [this](BlockNumber block) { return read(block); };
  }

  format::TableHeader header_for(uint32_t magic, uint32_t index) const;
  // The newest whole copy of a table or map block; empty if there is none.
  ByteVector newest_copy(const format::Homes& homes, const format::TableHeader& expected) const;
  // These give 0 and nothing if the table has no checksum for the block.
  uint32_t checksum_of(BlockNumber block) const;
  std::optional<bool> matches_checksum(BlockNumber block) const;

  volume::Disk& disk;
  format::Label label;
  format::Layout layout;
};

}  // namespace hwfs::check
