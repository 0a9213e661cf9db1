#pragma once

#include "core/engine/disk_port.h"
#include "core/snapshot/catalog.h"

namespace hwfs::engine {

// What every part of the engine works with.
struct Context {
  volume::Volume& volume;
  snapshot::Catalog& snapshots;
  SnapshotId view = SnapshotId::none;  // The snapshot that this engine reads, in place of the tree.
  const format::Shape& shape = volume.shape();
  CycleCounter cycles{volume.device().simulation()};
  DiskPort port{volume, cycles};
  uint64_t edits = 0;  // Rises with every change, which tells whether a failed operation left anything half done.

  // An operation that has changed something cannot be tried again.
  void note_edit() {
    ++edits;
    volume.disk().may_defer = false;
  }
};

// Holds one metadata block. A changed block is written back when another takes its place, or by `store`.
class Buffer {
 public:
  Buffer(Context& context, State reading, State writing) : context_(context), reading_(reading), writing_(writing) {}

  ConstBytes load(BlockNumber address) { return block_ && block_->number == address ? view() : reload(address); }
  ConstBytes reload(BlockNumber address);
  Bytes create(BlockNumber address);

  BlockNumber address() const { return block_ ? block_->number : BlockNumber::none; }
  ConstBytes view() const { return block_->bytes; }
  Bytes edit();

  void store();
  // For a block that was read or written without this buffer: the device now has these bytes.
  void settle(ConstBytes bytes);
  // Forgets the block, and any change to it.
  void drop();

 private:
  Context& context_;
  State reading_;
  State writing_;
  volume::BlockRef block_;
  bool changed_ = false;
};

}  // namespace hwfs::engine
