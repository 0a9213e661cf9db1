// Where everything lies on the device. Nothing that lasts has an address that depends on the size, so a volume can
// grow.
//
//   headers | headers' copies | map | superblock's copy | copy of table piece 0 | journal | map's copy | groups ...
//   group g:  table piece g | copy of table piece g+1 | the engine's blocks
//
// A volume that has grown ends with the journal's extension, which moves with each growth.
// A classic volume has the two sets of headers, and then the engine's blocks.
#pragma once

#include "core/format/records.h"

namespace hwfs::format {

using device::kSecondHeadersOffsetBytes;
constexpr size_t kCopies = 2;

// Adjacent blocks of the device.
struct DeviceExtent {
  DeviceBlock start = DeviceBlock::none;
  uint64_t count = 0;
};

class Layout {
 public:
  Layout(const Label& label, uint64_t size_bytes, uint32_t extension_blocks = 0);
  // Nothing if no volume with this label can have such a record.
  static std::optional<Layout> of_record(const Label& label, const CommitRecord& record);

  // The layout after growth. It has no fewer blocks than this one, and a journal as near as possible to that of a
  // volume formatted at that size.
  Layout grown(const Label& label, uint64_t size_bytes) const;

  static uint64_t largest_size_bytes(const Label& label);
  static uint64_t label_offset_bytes(size_t copy) { return copy * kSecondHeadersOffsetBytes; }
  uint64_t state_offset_bytes(size_t copy) const { return label_offset_bytes(copy) + header_stride_bytes_; }
  uint64_t record_offset_bytes(size_t copy) const { return label_offset_bytes(copy) + 2 * header_stride_bytes_; }
  uint64_t offset_bytes(DeviceBlock block) const { return raw(block) * block_bytes_; }

  uint64_t size_bytes() const { return size_bytes_; }
  uint32_t block_bytes() const { return block_bytes_; }
  uint32_t block_count() const { return block_count_; }  // The engine's blocks, block 0 among them.
  uint32_t table_block_count() const { return divide_up(block_count_, checksums_per_block(block_bytes_)); }

  Homes homes_of(BlockNumber block) const;
  // The block that has this home, if any has.
  std::optional<BlockNumber> block_at(DeviceBlock home) const;
  Homes homes_of_table_block(uint32_t index) const;
  Homes homes_of_map_block(uint32_t index) const { return {map_ + index, map_copy_ + index}; }

  // A commit's body starts in its half of the journal, and goes on in its half of the extension.
  DeviceBlock journal_half(uint64_t sequence) const { return journal_ + sequence % 2 * journal_half_blocks_; }
  uint32_t extension_blocks() const { return extension_blocks_; }
  uint32_t longest_body_blocks() const { return journal_half_blocks_ + extension_blocks_; }
  uint32_t most_images() const {
    return longest_body_blocks() - descriptor_blocks(longest_body_blocks(), block_bytes_);
  }
  // Where blocks `first` to `end` of that body lie: in two extents at most.
  std::vector<DeviceExtent> body_extents(uint64_t sequence, uint64_t first, uint64_t end) const;

  // The first part of `extent` whose blocks are adjacent on the device too.
  Extent adjacent_part(Extent extent) const { return extent.first(group_blocks_ - raw(extent.start) % group_blocks_); }
  // True if `block` directly follows the previous block on the device too.
  bool follows_on_device(BlockNumber block) const { return raw(block) % group_blocks_ != 0; }

  // True where a journal entry may point.
  bool is_home(DeviceBlock block) const;

 private:
  DeviceBlock group_start(uint64_t group) const { return groups_ + group * (group_blocks_ + 2 * piece_blocks_); }

  uint64_t size_bytes_;
  uint32_t block_bytes_;
  uint64_t header_stride_bytes_;
  uint32_t duplicated_blocks_;
  uint64_t journal_half_blocks_;
  uint32_t extension_blocks_;
  uint64_t piece_blocks_;
  uint64_t group_blocks_;
  DeviceBlock map_, superblock_copy_, first_piece_copy_, journal_, map_copy_, groups_, extension_;
  uint32_t block_count_ = 0;
};

}  // namespace hwfs::format
