// The superblock buffer: the heads of the lists, the counts, and the first slots.
#pragma once

#include "core/engine/data_path.h"
#include "core/format/slot.h"

namespace hwfs::engine {

class Superblock {
 public:
  Superblock(Context& context, DataPath& data);

  // Reads it again, as the hardware does to open a file.
  void load();
  void store();

  const format::SuperblockHeader& header() const { return header_; }
  format::SuperblockHeader& edit_header();
  // Call it once the freelist has been written. A classic superblock is then written back whole, as the hardware's is.
  void set_free_blocks(uint64_t count);

  // Takes the slots and the totals of files from a snapshot's copy, and keeps what it has of the free space.
  void restore_first_block(ConstBytes bytes);

  Buffer& block_with(SlotNumber slot) { return blocks_[raw(slot) / context_.shape.slots_per_block]; }

 private:
  void read_each_block();
  void decode_header();
  void write_whole();
  Extent whole_extent() const;
  Bytes part_of_whole(size_t index);

  Context& context_;
  DataPath& data_;
  std::vector<Buffer> blocks_;
  format::SuperblockHeader header_;
  format::SnapshotAnchor stored_anchor_;
  bool header_changed_ = false;
  ByteVector whole_;  // What a classic volume moves as one, on its way to or from the device.
  bool write_whole_ = false;
};

}  // namespace hwfs::engine
