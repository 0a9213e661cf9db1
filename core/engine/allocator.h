// Chooses blocks. It takes the lowest extent that is long enough, which keeps a sparse image small, and sets the
// following blocks aside as an allocation window for a growing file, which keeps files contiguous when their writers
// take turns.
#pragma once

#include <map>

#include "core/engine/freelist.h"

namespace hwfs::engine {

struct AllocationHint {
  SlotNumber owner = SlotNumber::none;
  uint32_t blocks = 1;
  BlockNumber goal = BlockNumber::none;  // Where they would continue the file.
  uint32_t window_blocks = 0;            // How many more to set aside.
};

class Allocator {
 public:
  Allocator(Context& context, Superblock& superblock) : context_(context), superblock_(superblock) {}

  // Reads the freelist, if it has not been read. Call it before anything below except `free_blocks`.
  void load();
  void store();

  // At least one block, and at most the number that the hint asks for.
  Extent allocate(const AllocationHint& hint);
  // Metadata lies together, away from the extents of file data.
  BlockNumber allocate_metadata();
  // For a second copy: the block furthest from the rest.
  BlockNumber allocate_apart();
  // A file releases these blocks. They are freed, unless a snapshot holds them.
  void release(Extent extent, device::BlockClass block_class);
  // For blocks that are no file's: those of the freelist and of snapshots.
  BlockNumber allocate_outside_tree(bool is_apart);
  void free(Extent extent, device::BlockClass block_class);
  // Throws the damage that `release` would find.
  void require_in_use(Extent extent) const { freelist_->require_in_use(extent); }
  void close_window(SlotNumber owner);

  uint64_t free_blocks() const;
  // The free blocks that the last commit does not refer to.
  uint64_t available_blocks();
  const volume::ExtentSet& freelist() const { return freelist_->blocks(); }
  std::shared_ptr<const volume::ExtentSet> watch();
  size_t list_blocks() const { return freelist_->blocks().pages().size(); }

 private:
  void collect_reusable();
  void close_all_windows();
  Extent take_by_hint(const AllocationHint& hint);
  Extent give_to_tree(Extent extent);
  Extent choose(const AllocationHint& hint);
  Extent take(Extent extent);
  BlockNumber allocate_list_block();

  Context& context_;
  Superblock& superblock_;
  std::optional<Freelist> freelist_;
  volume::ExtentSet available_;           // Without the blocks in allocation windows.
  std::map<SlotNumber, Extent> windows_;  // By owner. The one for metadata has none, and so comes first.
  uint64_t window_blocks_ = 0;
  std::vector<std::weak_ptr<volume::ExtentSet>> watchers_;
};

}  // namespace hwfs::engine
