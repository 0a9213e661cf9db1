// The engine's parts, wired together, and the rules that keep every operation inside one transaction.
#pragma once

#include "core/engine/data_path.h"
#include "core/engine/orphan_list.h"
#include "core/engine/read_ahead.h"

namespace hwfs::engine {

// The pointer and freelist blocks that one operation may add beyond its `Need`. They come out of the reserve.
constexpr uint64_t kOverheadBlocks = 16;

struct Machine {
  Machine(volume::Volume& volume, const Options& options) : context{volume}, data(context, options) {}

  // Free blocks that files may grow into.
  uint64_t usable_blocks() const;
  // What changing the place of this many blocks may add to the transaction.
  volume::Volume::Change change_for(uint64_t blocks) const;

  // Reads what any change needs, so that a failure to read it comes before the change.
  void prepare_to_change();
  // Makes room for a whole operation, committing first if it must, or throws ENOSPC. Within an operation that has
  // reserved its room already, it does nothing.
  void reserve(const Need& need);
  // For a long job: call it between steps, where the volume is consistent. True if the job should commit there.
  bool should_commit_at(uint64_t step);

  void store_buffers();
  void commit();

  // Memory for blocks that a command reads or writes in part. It lasts until the next call.
  Bytes staging_blocks(size_t count);

  Context context;
  const format::Shape& shape = context.shape;
  DataPath data;
  Superblock superblock{context, data};
  Allocator allocator{context, superblock};
  BlockMap map{context, allocator};
  SlotTable slots{context, superblock, allocator, map};
  OrphanList orphans{superblock, slots};
  ReadAhead read_ahead{context, map};
  ByteVector staging;
  bool reserved = false;
};

}  // namespace hwfs::engine
