#include "core/engine/operations.h"

namespace hwfs::engine {
namespace {

uint64_t count_holes(Machine& machine, const File& file, uint64_t index, uint64_t end) {
  uint64_t holes = 0;
  while (index < end) {
    const Extent extent = machine.map.find(file, index, end);
    if (extent.first.is_hole()) holes += extent.count;
    index += extent.count;
  }
  return holes;
}

}  // namespace

void preallocate(Machine& machine, File& file, const Command& command) {
  machine.prepare_to_change();
  const format::Shape& shape = machine.shape;
  if (!shape.is_posix() || class_of(file) != device::BlockClass::data) refuse(EOPNOTSUPP);
  const uint64_t largest_bytes = shape.largest_file_bytes();
  if (command.offset_bytes > largest_bytes || command.length_bytes > largest_bytes - command.offset_bytes)
    refuse(EFBIG);
  const uint64_t end_bytes = command.offset_bytes + command.length_bytes;
  const uint64_t end = divide_up(end_bytes, shape.block_bytes);
  uint64_t index = command.offset_bytes / shape.block_bytes;

  // All or nothing: space for the whole range is found first.
  uint64_t holes = count_holes(machine, file, index, end);
  const uint64_t inode_blocks = holes / shape.inode_pointers;
  const uint64_t added_blocks = holes + inode_blocks + inode_blocks / shape.double_indirect_pointers;
  if (added_blocks > machine.usable_blocks()) refuse(ENOSPC);
  if (added_blocks + kOverheadBlocks > machine.allocator.available_blocks() && !machine.reserved) machine.commit();
  machine.reserve({});

  machine.allocator.close_window(file.number);
  for (uint64_t step = 0; holes > 0;) {
    Extent extent = machine.map.find(file, index, end);
    if (extent.first.is_hole()) {
      if (machine.should_commit_at(step++)) {
        machine.slots.store(file);
        machine.commit();
      }
      const uint32_t blocks = std::min(extent.count, shape.inode_pointers);
      const Run run = machine.allocator.allocate(
          {file.number, blocks, goal_for(machine, file, index), static_cast<uint32_t>(holes - blocks)});
      extent = {{run.start, true}, run.count};
      machine.map.assign(file, index, extent);
      file.slot.block_count += run.count;
      holes -= run.count;
    }
    index += extent.count;
  }
  apply_attributes(file, command);
  if (!command.keep_length) file.slot.length_bytes = std::max(file.slot.length_bytes, end_bytes);
}

}  // namespace hwfs::engine
