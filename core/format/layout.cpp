#include "core/format/layout.h"

namespace hwfs::format {

Layout::Layout(const Label& label, uint64_t size_bytes)
    : size_bytes_(size_bytes),
      block_bytes_(label.block_bytes),
      header_stride_bytes_(std::max<uint64_t>(kHeaderBytes, label.block_bytes)),
      mirrored_blocks_(label.profile == Profile::posix ? label.superblock_blocks : 0),
      journal_half_blocks_(label.journal_half_blocks),
      piece_blocks_(label.table_piece_blocks),
      group_blocks_(label.profile == Profile::posix ? piece_blocks_ * checksums_per_block(block_bytes_) : UINT32_MAX),
      map_(DeviceBlock{(kSecondHeadersOffsetBytes + 3 * header_stride_bytes_) / block_bytes_}),
      superblock_copy_(map_ + label.map_blocks),
      first_piece_copy_(superblock_copy_ + mirrored_blocks_),
      journal_(first_piece_copy_ + piece_blocks_),
      map_copy_(journal_ + 2 * journal_half_blocks_),
      groups_(map_copy_ + label.map_blocks) {
  const auto beyond = [](uint64_t total, uint64_t part) { return total > part ? total - part : 0; };
  const uint64_t grouped_blocks = beyond(size_bytes / block_bytes_, raw(groups_));
  const uint64_t stride_blocks = group_blocks_ + 2 * piece_blocks_;
  const uint64_t count =
      grouped_blocks / stride_blocks * group_blocks_ + beyond(grouped_blocks % stride_blocks, 2 * piece_blocks_);
  block_count_ = std::min<uint64_t>(count, UINT32_MAX);
}

uint64_t Layout::largest_size_bytes(const Label& label) {
  uint64_t blocks = uint64_t{1} << 32;
  if (label.profile == Profile::posix) {
    const uint64_t table_blocks = uint64_t{label.map_blocks} * map_bits_per_block(label.block_bytes);
    blocks = std::min(blocks, table_blocks * checksums_per_block(label.block_bytes));
  }
  return blocks * label.block_bytes;
}

Homes Layout::homes_of(BlockNumber block) const {
  const uint32_t number = raw(block);
  const bool mirrored = number >= 1 && number <= mirrored_blocks_;
  return {group_start(number / group_blocks_) + 2 * piece_blocks_ + number % group_blocks_,
          mirrored ? superblock_copy_ + (number - 1) : DeviceBlock::none};
}

Homes Layout::homes_of_table_block(uint32_t index) const {
  const uint64_t group = index / piece_blocks_;
  const DeviceBlock piece_copy = group == 0 ? first_piece_copy_ : group_start(group - 1) + piece_blocks_;
  return {group_start(group) + index % piece_blocks_, piece_copy + index % piece_blocks_};
}

bool Layout::is_home(DeviceBlock block) const {
  return (block >= map_ && block < journal_) || (block >= map_copy_ && raw(block) < size_bytes_ / block_bytes_);
}

}  // namespace hwfs::format
