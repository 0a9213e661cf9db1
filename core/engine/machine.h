// The engine's parts, wired together, and the rules that keep every operation inside one transaction.
#pragma once

#include "core/engine/data_path.h"
#include "core/engine/orphan_list.h"
#include "core/engine/read_ahead.h"

namespace hwfs::engine {

// The pointer and freelist blocks that one operation may add beyond its `Reservation`. They come out of the reserve.
constexpr uint64_t kOverheadBlocks = 16;

// A step of a long job frees or allocates one extent and at most one pointer block, so the overhead covers this many.
constexpr uint64_t kStepsBetweenChecks = kOverheadBlocks / 2;

// While the volume has a snapshot, a change that adds nothing to a file still takes blocks, and the reserve is larger.
constexpr uint64_t kSnapshotReserveBlocks = 120;

struct Machine {
  Machine(volume::Volume& volume, snapshot::Catalog& catalog, SnapshotId view, const Options& options)
      : context{volume, catalog, view}, data(context, options) {}

  // Free blocks that files may grow into.
  uint64_t usable_blocks() const;
  // The free blocks that an operation needs for the sake of snapshots, beyond its own.
  uint64_t snapshot_blocks(const Reservation& reservation) const;
  // What allocating or freeing this many blocks may add to the transaction.
  volume::Volume::Change transaction_cost(uint64_t blocks) const;

  // Reads what any change needs, so that a failure to read it comes before the change.
  void prepare_to_change();
  // Makes room for a whole operation, committing first if it must, or throws ENOSPC. Within an operation that has
  // reserved its room already, it does nothing.
  void reserve(const Reservation& reservation);
  // Calls `on_accepted`, if given, to promise that the operation will succeed. Any later failure turns the volume
  // read-only.
  void accept(const std::function<void()>* on_accepted);
  // For a long job: call it between steps, where the volume is consistent. True if the job should commit there.
  bool should_commit_at(uint64_t step);
  bool is_short_for_snapshots();

  void store_buffers();
  // Ends the transaction. The second also waits until the blocks that were freed can be used again.
  void commit();
  void reclaim_freed_blocks();

  // Memory for blocks that a command reads or writes in part. It lasts until the next call.
  Bytes staging_blocks(size_t count);

  Context context;
  const format::Shape& shape = context.shape;
  snapshot::Catalog& snapshots = context.snapshots;
  DataPath data;
  Superblock superblock{context, data};
  Allocator allocator{context, superblock};
  const snapshot::Space snapshot_space{std::bind_front(&Allocator::allocate_outside_tree, &allocator),
                                       std::bind_front(&Allocator::free, &allocator)};
  BlockMap map{context, allocator};
  SlotTable slots{context, superblock, allocator, map};
  OrphanList orphans{superblock, slots};
  ReadAhead read_ahead{context, map};
  ByteVector staging;
  bool reserved = false;
  uint64_t set_aside_blocks = 0;
};

}  // namespace hwfs::engine
