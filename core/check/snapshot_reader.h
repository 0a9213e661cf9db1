// A snapshot's tree, and the blocks that its files use.
#pragma once

#include "core/check/file_map.h"
#include "core/snapshot/catalog.h"

namespace hwfs::check {

// A repair fills a snapshot's lost block of slots or of pointers with this. Neither can be decoded then.
constexpr std::byte kLostBlockByte{0xff};

struct TreeBlocks {
  void add(Extent extent, ExtentSet& kind);

  ExtentSet all;
  ExtentSet written, unwritten;  // File data.
  ExtentSet structure;           // Slots and pointers.
  ExtentSet contents;            // Of directories, links and attribute files.
  bool has_overlap = false;
};

class SnapshotReader {
 public:
  // Throws if its superblock cannot be used.
  SnapshotReader(volume::Volume& volume, snapshot::Catalog& catalog, SnapshotId id);

  // Null if it cannot be read.
  volume::BlockRef try_read(BlockNumber block) const { return read_or_null(read, block); }
  // The files whose blocks may not be the same in both trees, if only the `copied` blocks differ.
  std::set<SlotNumber> files_unlike(const SnapshotReader& other, const ExtentSet& copied) const;
  std::set<SlotNumber> all_files() const;
  // The result always includes the slot file's blocks.
  TreeBlocks blocks_of(const std::set<SlotNumber>& files) const;

  MetadataSource read;

 private:
  BlockNumber slot_block(size_t index) const {
    return index < slot_blocks_.size() ? slot_blocks_[index] : BlockNumber::none;
  }
  // An unreadable slot is returned as free.
  format::Slot load_slot(SlotNumber number, const volume::BlockRef& block) const;

  volume::Volume& volume_;
  const format::Shape& shape_;
  std::vector<BlockNumber> slot_blocks_;
  ExtentSet slot_file_;
};

}  // namespace hwfs::check
