// The double-indirect list and its buffer: where each of a file's inode blocks is, by position.
#pragma once

#include <map>
#include <random>

#include "core/engine/pointer_buffer.h"

namespace hwfs::engine {

class DoubleIndirect {
 public:
  DoubleIndirect(Context& context, Allocator& allocator);

  // The file's nearest inode block at or after `position`, or before it.
  std::optional<Placed> find_from(const File& file, uint32_t position);
  std::optional<Placed> find_before(const File& file, uint32_t position);

  // With an address of none, this clears the entry. List blocks come and go as they are needed.
  void set(File& file, Placed inode);

  // Frees every block of the list.
  void release_chain(File& file);

  void load(const File& file) { list_of(file); }
  bool has_one_block(const File& file) { return list_of(file).size() == 1; }
  void store() { buffer_.store(); }

 private:
  using List = std::vector<Placed>;

  List& list_of(const File& file);
  void forget(SlotNumber slot);
  void link_to(File& file, const List& list, List::const_iterator place, BlockNumber next);

  Context& context_;
  PointerBuffer buffer_;
  std::map<SlotNumber, List> lists_;  // Of files in recent use, so that each is read once.
  size_t kept_blocks_ = 0;            // The length of them all.
  std::minstd_rand random_;
};

}  // namespace hwfs::engine
