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

// What a profile has. posix has all of it, and classic none.
struct ProfileTraits {
  bool has_journal;           // Commits are atomic, file data is copy-on-write, and metadata is cached.
  bool has_checksums;         // So damage shows, and a block that reads well can be trusted.
  bool has_tree;              // Directories are files, from kRootDirectory down. Otherwise each slot holds its name.
  bool has_attributes;        // A slot is long: owner, mode, times, flags, generation, block count, direct pointers.
  bool has_pointer_headers;   // A pointer block states its owner and its position.
  bool has_chain_gaps;        // An inode block that would hold only holes is absent.
  bool has_pointer_marks;     // A block can be preallocated, or marked as lost.
  bool has_slot_file_shadow;  // See kSlotFileShadow.
};

// A profile's traits, and how much each of the engine's structures holds with a given block size.
struct Shape : ProfileTraits {
  explicit Shape(const Label& label);

  bool is_root(SlotNumber slot) const { return has_tree && slot == kRootDirectory; }
  bool is_shadow(SlotNumber slot) const { return has_slot_file_shadow && slot == kSlotFileShadow; }
  // The slots whose pointers lead to the slot file's contents.
  std::span<const SlotNumber> slot_file_owners() const;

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
  uint32_t freelist_extents;
};

}  // namespace hwfs::format
