// Chooses blocks. It takes the lowest run that is long enough, which keeps a sparse image small, and sets a window of
// the following blocks aside for a file that is growing, which keeps files whole when their writers take turns.
#pragma once

#include "core/engine/freelist.h"

namespace hwfs::engine {

struct Wish {
  SlotNumber owner = SlotNumber::none;
  uint32_t blocks = 1;
  BlockNumber goal = BlockNumber::none;  // Where they would continue the file.
  uint32_t window_blocks = 0;            // How many more to set aside.
};

class Allocator {
 public:
  Allocator(Context& context, Superblock& superblock) : context_(context), superblock_(superblock) {}

  // Reads the freelist, if it has not been read. Everything below needs that, but for `free_blocks`.
  void load();
  void store();

  // At least one block, and at most the number wished for.
  Run allocate(const Wish& wish);
  // Metadata lies together, away from the runs of file data.
  BlockNumber allocate_metadata();
  // For a second copy: the block furthest from the rest.
  BlockNumber allocate_apart();
  void release(Run run, device::BlockClass block_class);
  void close_window(SlotNumber owner);

  uint64_t free_blocks() const;
  // The free blocks that the last commit does not refer to.
  uint64_t available_blocks();
  std::vector<Run> free_runs() const { return freelist_->blocks().runs(); }
  size_t list_blocks() const { return freelist_->blocks().pages().size(); }

 private:
  struct Window {
    SlotNumber owner;
    Run run;
  };

  void collect_reusable();
  void close_all_windows();
  Run choose(const Wish& wish);
  Run take(Run run);
  BlockNumber allocate_list_block();

  Context& context_;
  Superblock& superblock_;
  std::optional<Freelist> freelist_;
  volume::RunSet available_;  // Less the windows.
  std::vector<Window> windows_;
};

}  // namespace hwfs::engine
