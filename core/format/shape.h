#pragma once

#include "core/format/label.h"
#include "core/format/numbers.h"

namespace hwfs::format {

// The superblock starts at this block. It is an array of slots, with its header in the place of slot 0.
constexpr BlockNumber kSuperblockStart{1};

// The slots beyond the superblock are the contents of this file.
constexpr SlotNumber kSlotFile{1};
constexpr SlotNumber kRootDirectory{2};  // posix only
// A second set of pointer blocks for the slot file's contents.
constexpr SlotNumber kSlotFileShadow{3};  // posix only

// How much each of the engine's structures holds, given the profile and the block size.
struct Shape {
  explicit Shape(const Label& label);

  bool is_posix() const { return profile == Profile::posix; }
  BlockNumber first_free_block() const { return kSuperblockStart + superblock_blocks; }
  uint64_t largest_file_bytes() const { return uint64_t{UINT32_MAX} * block_bytes; }

  // Free blocks that nothing may grow into, so that a full volume can still be overwritten and emptied.
  uint32_t reserve_blocks(uint32_t block_count) const;
  uint32_t smallest_block_count() const { return raw(first_free_block()) + reserve_blocks(0) + 16; }

  Profile profile;
  uint32_t block_bytes;
  uint32_t superblock_blocks;
  uint32_t slot_bytes;
  uint32_t slots_per_block;
  uint32_t superblock_slots;
  SlotNumber first_file_slot;
  uint32_t direct_pointers;
  uint32_t pointer_header_bytes;
  uint32_t inode_pointers;
  uint32_t double_indirect_pointers;
  uint32_t freelist_runs;
};

}  // namespace hwfs::format
