#include "core/format/layout.h"

namespace hwfs::format {

Layout::Layout(const Label& label, uint64_t size_bytes, uint32_t extension_blocks)
    : size_bytes_(size_bytes),
      block_bytes_(label.block_bytes),
      header_stride_bytes_(std::max<uint64_t>(kHeaderBytes, label.block_bytes)),
      duplicated_blocks_(label.profile == Profile::posix ? label.superblock_blocks : 0),
      journal_half_blocks_(label.journal_half_blocks),
      extension_blocks_(extension_blocks),
      piece_blocks_(label.table_piece_blocks),
      group_blocks_(label.profile == Profile::posix ? piece_blocks_ * checksums_per_block(block_bytes_) : UINT32_MAX),
      map_(DeviceBlock{(kSecondHeadersOffsetBytes + 3 * header_stride_bytes_) / block_bytes_}),
      superblock_copy_(map_ + label.map_blocks),
      first_piece_copy_(superblock_copy_ + duplicated_blocks_),
      journal_(first_piece_copy_ + piece_blocks_),
      map_copy_(journal_ + 2 * journal_half_blocks_),
      groups_(map_copy_ + label.map_blocks),
      extension_(DeviceBlock{size_bytes / block_bytes_ - uint64_t{2} * extension_blocks}) {
  const auto beyond = [](uint64_t total, uint64_t part) { return total > part ? total - part : 0; };
  const uint64_t grouped_blocks = beyond(raw(extension_), raw(groups_));
  const uint64_t stride_blocks = group_blocks_ + 2 * piece_blocks_;
  const uint64_t count =
      grouped_blocks / stride_blocks * group_blocks_ + beyond(grouped_blocks % stride_blocks, 2 * piece_blocks_);
  block_count_ = std::min<uint64_t>(count, UINT32_MAX);
}

std::optional<Layout> Layout::of_record(const Label& label, const CommitRecord& record) {
  const uint64_t extension_bytes = uint64_t{record.extension_blocks} * label.block_bytes;
  if (record.size_bytes < label.size_bytes + 2 * extension_bytes || record.size_bytes > largest_size_bytes(label) ||
      uint64_t{label.journal_half_blocks} * label.block_bytes + extension_bytes > kLargestJournalHalfBytes) {
    return std::nullopt;
  }
  return Layout(label, record.size_bytes, record.extension_blocks);
}

Layout Layout::grown(const Label& label, uint64_t size_bytes) const {
  if (label.profile == Profile::classic) return {label, size_bytes};
  const uint64_t wanted_blocks = std::max(journal_half_blocks_for(size_bytes, block_bytes_), longest_body_blocks());
  const uint64_t added_blocks = (size_bytes - size_bytes_) / block_bytes_;
  return {label, size_bytes,
          static_cast<uint32_t>(extension_blocks_ + std::min(wanted_blocks - longest_body_blocks(), added_blocks / 2))};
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
  const bool has_backup = number >= 1 && number <= duplicated_blocks_;
  return {group_start(number / group_blocks_) + 2 * piece_blocks_ + number % group_blocks_,
          has_backup ? superblock_copy_ + (number - 1) : DeviceBlock::none};
}

std::optional<BlockNumber> Layout::block_at(DeviceBlock home) const {
  if (home < groups_) return std::nullopt;
  const uint64_t stride_blocks = group_blocks_ + 2 * piece_blocks_;
  const uint64_t in_group = (raw(home) - raw(groups_)) % stride_blocks;
  const uint64_t number = (raw(home) - raw(groups_)) / stride_blocks * group_blocks_ + in_group - 2 * piece_blocks_;
  if (in_group < 2 * piece_blocks_ || number >= block_count_) return std::nullopt;
  return BlockNumber::none + number;
}

Homes Layout::homes_of_table_block(uint32_t index) const {
  const uint64_t group = index / piece_blocks_;
  const DeviceBlock piece_copy = group == 0 ? first_piece_copy_ : group_start(group - 1) + piece_blocks_;
  return {group_start(group) + index % piece_blocks_, piece_copy + index % piece_blocks_};
}

std::vector<DeviceExtent> Layout::body_extents(uint64_t sequence, uint64_t first, uint64_t end) const {
  require(first <= end && end <= longest_body_blocks());
  const uint64_t middle = std::clamp(journal_half_blocks_, first, end);
  std::vector<DeviceExtent> extents;
  if (first < middle) extents.push_back({journal_half(sequence) + first, middle - first});
  if (middle < end) {
    extents.push_back({extension_ + (sequence % 2 * extension_blocks_ + middle - journal_half_blocks_), end - middle});
  }
  return extents;
}

bool Layout::is_home(DeviceBlock block) const {
  return (block >= map_ && block < journal_) || (block >= map_copy_ && block < extension_);
}

}  // namespace hwfs::format
