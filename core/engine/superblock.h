// The superblock buffer: the heads of the lists, the counts, and the first slots.
#pragma once

#include "core/engine/buffer.h"
#include "core/format/slot.h"

namespace hwfs::engine {

class Superblock {
 public:
  explicit Superblock(Context& context);

  // Reads every block of it again, as the hardware does to open a file.
  void load();
  void store();

  const format::SuperblockHeader& header() const { return header_; }
  format::SuperblockHeader& edit_header();

  Buffer& block_with(SlotNumber slot) { return blocks_[raw(slot) / context_.shape.slots_per_block]; }

 private:
  Context& context_;
  std::vector<Buffer> blocks_;
  format::SuperblockHeader header_;
  bool header_changed_ = false;
};

}  // namespace hwfs::engine
