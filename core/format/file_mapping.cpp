#include "core/format/file_mapping.h"

namespace hwfs::format {

std::pair<uint32_t, uint32_t> PointerBlocks::add(uint64_t first, uint64_t end) {
  if (end <= std::max<uint64_t>(first, shape_.direct_pointers)) return {};
  const uint32_t from = std::max(next_inode_, shape_.has_chain_gaps ? inode_position(shape_, first) : 0);
  const uint32_t last = inode_position(shape_, end - 1);
  if (from > last) return {};
  inodes_ += last + 1 - from;
  lists_ += list_position(shape_, last) + 1 - std::max(next_list_, list_position(shape_, from));
  next_inode_ = last + 1;
  next_list_ = list_position(shape_, last) + 1;
  return {from, next_inode_};
}

uint64_t pointer_blocks_for(const Shape& shape, uint64_t blocks) {
  PointerBlocks needed(shape);
  needed.add(0, blocks);
  return needed.count();
}

}  // namespace hwfs::format
