// The inode buffer, and with it the map from a file's blocks to the volume's.
//
// Reading on follows the link to the next inode block; any other move is a seek, through the double-indirect list.
// In posix an inode block that would hold only holes is absent. A classic chain has no gaps.
#pragma once

#include "core/engine/double_indirect.h"

namespace hwfs::engine {

class BlockMap {
 public:
  BlockMap(Context& context, Allocator& allocator);

  // The extent that starts at block `index`, cut off at block `end`.
  FileExtent find(const File& file, uint64_t index, uint64_t end);

  // Adding or dropping an inode block relinks its neighbours. These read the neighbours first, so that damage fails the
  // operation before it changes anything. Call them after `find` has read the range that will be assigned.
  void prepare_to_fill(const File& file, uint64_t hole_index);
  void prepare_to_empty(const File& file, uint64_t index, uint64_t end);

  // Points the file's blocks at those of `extent`. The caller allocates and frees the blocks themselves.
  void assign(File& file, const FileExtent& extent);

  // Frees a classic file's blocks and pointer blocks, in one pass along its chain that writes none of them.
  void release_chain(File& file);

  // How many pointer blocks a classic file needs to add, to have block `index`.
  uint64_t chain_blocks_to_reach(const File& file, uint64_t index);

  void store();

 private:
  // These load the nearest inode block at or after `position`, or before it, and return where it stands.
  std::optional<uint32_t> load_from(const File& file, uint32_t position);
  std::optional<uint32_t> load_before(const File& file, uint32_t position);
  std::optional<uint32_t> follow_chain(const File& file, uint32_t position);
  std::optional<uint32_t> load_listed(const File& file, std::optional<Placed> listed);

  void read_links(const File& file, uint32_t position);
  void load_or_insert(File& file, uint32_t position);
  void insert(File& file, uint32_t position);
  void erase_empty(File& file, uint32_t position);
  void erase(File& file, uint32_t position);
  uint32_t position_of(uint64_t index) const { return inode_position(shape_, index); }
  uint64_t first_index_at(uint64_t position) const { return format::first_index_at(shape_, position); }

  Context& context_;
  const format::Shape& shape_;
  Allocator& allocator_;
  PointerBuffer inode_;
  DoubleIndirect double_indirect_;
};

}  // namespace hwfs::engine
