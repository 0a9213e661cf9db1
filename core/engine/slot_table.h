// Every file's slot: the first ones in the superblock, and the rest in the slot file, which grows as it must.
#pragma once

#include "core/engine/block_map.h"

namespace hwfs::engine {

class SlotTable {
 public:
  SlotTable(Context& context, Superblock& superblock, Allocator& allocator, BlockMap& map);

  // Any slot that has ever been used, free or not.
  File load(SlotNumber number);
  void store(const File& file);

  // A blank slot of a new generation. The caller stores it.
  File allocate();
  void release(const File& file);

  // How many blocks the slot file would grow by, to give this many more slots.
  uint64_t blocks_to_add(uint32_t slots);

  // These read what taking so many slots, or adding a block to a metadata file, will change.
  void prepare_to_allocate(uint32_t slots);
  void prepare_to_extend(SlotNumber number);

  std::optional<File> find(const format::ShortName& name);

 private:
  Buffer& buffer_with(SlotNumber number);
  File load_free(SlotNumber number);
  uint64_t capacity();
  BlockNumber address_of(uint32_t index);
  BlockNumber mapped_address(SlotNumber owner, uint32_t index);
  void grow();

  Context& context_;
  const format::Shape& shape_;
  Superblock& superblock_;
  Allocator& allocator_;
  BlockMap& map_;
  Buffer buffer_;
  std::vector<BlockNumber> addresses_;  // The slot file's blocks, as far as they have been looked up.
};

}  // namespace hwfs::engine
