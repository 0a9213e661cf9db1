// A repair's way to blocks, slots and free space. It cannot use the engine, which trusts the freelist.
//
// On a posix volume every write goes through the journal, and a commit may fall between any two. On a classic one a
// flush parts them. So what reaches the device is always a prefix of the writes, and each step orders its own so that
// any prefix can be repaired again.
#pragma once

#include "core/check/survey.h"

namespace hwfs::check {

inline bool has_block(const volume::RunSet& set, BlockNumber block) { return set.leading_part({block, 1}).second; }

// A bad sector fails every time. A read that fails only once must not cost its block.
template <class Read>
bool can_read(Read read) {
  for (int attempt = 0; attempt < 2; ++attempt) {
    try {
      read();
      return true;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::io) break;
    }
  }
  return false;
}

class Editor {
 public:
  // Throws if the superblock's first block is lost: without it, a repair could only empty the volume.
  Editor(volume::Volume& attached, std::vector<std::string>& changes);

  bool is_allocatable(BlockNumber block) const {
    return format::is_allocatable({block, 1}, shape, volume.block_count());
  }

  // Null if the block cannot be read, or fails its checksum.
  volume::BlockRef read(BlockNumber block);
  void write(BlockNumber block, ConstBytes bytes);
  // A new block, with the contents of `original` or else with zeros.
  BlockNumber add_block(BlockNumber original = BlockNumber::none);

  uint32_t slot_capacity() const { return std::min<uint64_t>(slot_blocks.size() * shape.slots_per_block, UINT32_MAX); }
  // As it is stored, valid or not. A slot that cannot be read is free.
  format::Slot load(SlotNumber number);
  void store(SlotNumber number, const format::Slot& slot);

  // Takes a block from `spare`, and puts it in `used`. A second copy goes apart from the rest.
  BlockNumber allocate(bool apart = false);
  // Makes every block spare that is not in this set.
  void spare_all_but(const volume::RunSet& taken);

  template <class... Args>
  void tell(fmt::format_string<Args...> pattern, Args&&... arguments) {
    changes_.push_back(fmt::format(pattern, std::forward<Args>(arguments)...));
  }

  volume::Volume& volume;
  const format::Shape& shape;
  std::vector<BlockNumber> slot_blocks;  // The superblock's, and then the slot file's; none for one that is missing.
  volume::RunSet used;                   // By the files that have been mended.
  volume::RunSet spare;                  // Nothing on the device points to these.

 private:
  size_t slot_offset(SlotNumber number) const { return size_t{raw(number) % shape.slots_per_block} * shape.slot_bytes; }

  std::vector<std::string>& changes_;
  BlockNumber last_written_ = BlockNumber::none;
};

}  // namespace hwfs::check
