#include "core/engine/operations.h"

namespace hwfs::engine {
namespace {

// Also counts, as `extents`, how many there are.
uint64_t count_holes(Machine& machine, const File& file, uint64_t index, uint64_t end, uint64_t& extents) {
  uint64_t holes = 0;
  while (index < end) {
    const FileExtent extent = machine.map.find(file, index, end);
    if (extent.first.is_hole()) {
      holes += extent.count;
      ++extents;
      machine.map.prepare_to_fill(file, index);
    }
    index += extent.count;
  }
  return holes;
}

}  // namespace

void preallocate(Machine& machine, File& file, const Command& command) {
  machine.prepare_to_change();
  const format::Shape& shape = machine.shape;
  if (!shape.has_pointer_marks || class_of(file) != device::BlockClass::data) refuse(EOPNOTSUPP);
  const uint64_t largest_bytes = shape.largest_file_bytes();
  if (command.offset_bytes > largest_bytes || command.length_bytes > largest_bytes - command.offset_bytes)
    refuse(EFBIG);
  const uint64_t end_bytes = command.offset_bytes + command.length_bytes;
  const uint64_t end = divide_up(end_bytes, shape.block_bytes);
  uint64_t index = command.offset_bytes / shape.block_bytes;

  // All or nothing: space for the whole range is found first.
  uint64_t hole_extents = 0;
  uint64_t holes = count_holes(machine, file, index, end, hole_extents);
  const uint64_t extents = hole_extents + machine.allocator.list_blocks() * shape.freelist_extents;
  // Zeroing frees none of the blocks that a snapshot holds, so with one the whole range may be new.
  const bool replaces_all = command.zero_range && machine.snapshots.shares_blocks();
  const uint64_t new_blocks = replaces_all ? end - index : holes;
  const uint64_t pointer_blocks = pointer_blocks_for(shape, new_blocks);
  // The new blocks come in extents: one for each hole or free extent, and one for each window of pointer blocks.
  // However short a hole is, it changes an inode block, and perhaps two of the double-indirect list.
  const uint64_t changed_blocks =
      std::min(pointer_blocks_for(shape, end - index), 3 * (replaces_all ? new_blocks : hole_extents));
  const Reservation reservation{
      .logged_extents = 2 * (replaces_all ? new_blocks : std::min(holes, extents)) + pointer_blocks / 4,
      .copied_blocks = std::min<uint64_t>(file.slot.block_count, changed_blocks)};
  const uint64_t for_snapshots = machine.snapshot_blocks(reservation);
  if (new_blocks + pointer_blocks + for_snapshots - std::min(for_snapshots, kSnapshotReserveBlocks) >
      machine.usable_blocks())
    refuse(ENOSPC);
  if (command.zero_range) {
    // Marking the old blocks as unwritten would let them be overwritten while a commit still refers to them.
    punch(machine, file, command);
    holes = count_holes(machine, file, index, end, hole_extents);
  }
  const auto commit_progress = [&] {
    machine.slots.store(file);
    machine.commit();
  };
  if (holes + pointer_blocks_for(shape, holes) + kOverheadBlocks + for_snapshots >
      machine.allocator.available_blocks()) {
    machine.slots.store(file);
    machine.reclaim_freed_blocks();
  } else if (!machine.context.volume.has_room_for(machine.transaction_cost(0))) {
    commit_progress();
  }
  machine.reserve({});

  machine.allocator.close_window(file.number);
  for (uint64_t step = 0; holes > 0;) {
    FileExtent extent = machine.map.find(file, index, end);
    if (extent.first.is_hole()) {
      machine.snapshots.store(machine.snapshot_space);  // Copies that waited would not count in the journal's room.
      if (machine.should_commit_at(step++)) commit_progress();
      const uint32_t blocks = std::min(extent.count, shape.inode_pointers);
      const Extent taken = machine.allocator.allocate(
          {file.number, blocks, goal_for(machine, file, index), static_cast<uint32_t>(holes - blocks)});
      extent = {index, {taken.start, true}, taken.count};
      machine.map.assign(file, extent);
      file.slot.block_count += taken.count;
      holes -= taken.count;
    }
    index += extent.count;
  }
  apply_attributes(file, command);
  if (!command.keep_length) file.slot.length_bytes = std::max(file.slot.length_bytes, end_bytes);
}

}  // namespace hwfs::engine
