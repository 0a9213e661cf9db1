// Preallocating, punching, truncating, removing and seeking take time in proportion to the file. Here they are done a
// range at a time, each range an operation of its own. A job changes its own state only after its step's last command.
#include "core/posix/file_system.h"

namespace hwfs::posix {
namespace {

constexpr uint64_t kInodeBlocksInAStep = 32;

}  // namespace

uint64_t FileSystem::step_bytes() const { return kInodeBlocksInAStep * shape().inode_pointers * shape().block_bytes; }

// A classic volume could not finish a job after a crash.
bool FileSystem::is_long(SlotNumber slot) {
  if (!shape().has_journal) return false;
  const format::Slot file = storage_.inspect(slot).slot;
  return file.kind == format::SlotKind::data &&
         (uint64_t{file.block_count} * shape().block_bytes > step_bytes() ||
          (file.length_bytes > step_bytes() && file.block_count > 2 * kInodeBlocksInAStep));
}

// True if snapshots could stop a job between its steps, for want of space. One operation then does it all, or nothing.
// With snapshots it is always true for an unlinked file, whose slot cannot also record an unfinished truncate.
bool FileSystem::may_run_out(SlotNumber slot) {
  const format::Slot file = load(slot).slot;
  return storage_.has_snapshots() && (file.orphan == format::Orphan::unlinked ||
                                      storage_.usage().usable_blocks <= engine::most_blocks_to_release(file));
}

// A hole at the start costs nothing, however long it is.
uint64_t FileSystem::end_of_step(SlotNumber slot, uint64_t offset_bytes) {
  const format::FileExtent extent = locate(slot, offset_bytes);
  const uint64_t begin_bytes = (extent.first.is_hole() ? extent.end() : extent.index) * shape().block_bytes;
  return std::min(begin_bytes + step_bytes(), shape().largest_file_bytes());
}

// Returns true once it has freed all from `offset_bytes` on.
bool FileSystem::free_step(SlotNumber slot, uint64_t& offset_bytes) {
  if (offset_bytes >= shape().largest_file_bytes()) return true;
  const uint64_t end_bytes = end_of_step(slot, offset_bytes);
  storage_.run({.operation = Operation::punch,
                .slot = slot,
                .offset_bytes = offset_bytes,
                .length_bytes = end_bytes - offset_bytes});
  offset_bytes = end_bytes;
  return false;
}

bool FileSystem::has_space_for(uint64_t blocks) const {
  return blocks + pointer_blocks_for(shape(), blocks) <= storage_.usage().usable_blocks;
}

// Adds the holes in one step of the range to `holes`, and returns the block at which the next step starts.
uint64_t FileSystem::count_holes(SlotNumber slot, uint64_t index, uint64_t end, uint64_t& holes) {
  const uint64_t step_end = std::min(end, index + step_bytes() / shape().block_bytes);
  uint64_t found = 0;
  while (index < step_end) {
    const format::FileExtent extent = locate(slot, index * shape().block_bytes);
    const uint64_t next = std::min(extent.end(), end);
    if (extent.first.is_hole()) found += next - index;
    index = next;
  }
  holes += found;
  return index;
}

// A range that does not fit is refused whole, so where that is in doubt its holes are counted first. Only another
// writer can then take the space, and stop it part way.
FileSystem::LongJob FileSystem::allocate_in_steps(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes,
                                                  bool keep_size, AllocateMode mode) {
  const uint64_t largest_bytes = shape().largest_file_bytes();
  const bool takes_steps = shape().has_journal && length_bytes > step_bytes() && offset_bytes <= largest_bytes &&
                           length_bytes <= largest_bytes - offset_bytes;
  const uint64_t longest_bytes = takes_steps ? step_bytes() : UINT64_MAX;
  const uint64_t first = offset_bytes / shape().block_bytes;
  const uint64_t end = takes_steps ? storage_.blocks_for(offset_bytes + length_bytes) : first;
  const bool may_free_nothing = mode == AllocateMode::zero && storage_.has_snapshots();
  return [=, this, counted = has_space_for(end - first) ? end : first, holes = uint64_t{0}]() mutable {
    if (counted < end && may_free_nothing) refuse(ENOSPC);
    if (counted < end) {
      counted = count_holes(slot, counted, end, holes);
      if (!has_space_for(holes)) refuse(ENOSPC);
      return false;
    }
    const uint64_t part_bytes = std::min(length_bytes, longest_bytes - offset_bytes % shape().block_bytes);
    allocate(slot, offset_bytes, part_bytes, keep_size, mode);
    offset_bytes += part_bytes;
    return (length_bytes -= part_bytes) == 0;
  };
}

FileSystem::LongJob FileSystem::punch_in_steps(SlotNumber slot, uint64_t offset_bytes, uint64_t length_bytes) {
  return [=, this]() mutable {
    uint64_t part_bytes = length_bytes;
    if (length_bytes > step_bytes() && offset_bytes < shape().largest_file_bytes() && is_long(slot) &&
        !may_run_out(slot))
      part_bytes = std::min(length_bytes, end_of_step(slot, offset_bytes) - offset_bytes);
    punch(slot, offset_bytes, part_bytes);
    offset_bytes += part_bytes;
    return (length_bytes -= part_bytes) == 0;
  };
}

// A truncate first reads the pointer blocks, so that damage refuses it whole. It takes effect in one step, and recovery
// would free what the later ones have not.
FileSystem::LongJob FileSystem::change_in_steps(SlotNumber slot, const Changes& changes) {
  const uint64_t size_bytes = changes.size_bytes.value_or(UINT64_MAX);
  if (!changes.size_bytes || size_bytes > load(slot).slot.length_bytes || !is_long(slot) || may_run_out(slot)) {
    return [=, this] {
      change(slot, changes);
      return true;
    };
  }
  const uint64_t kept_bytes = round_up(size_bytes, shape().block_bytes);
  return [=, this, read_bytes = kept_bytes, freed_bytes = kept_bytes, has_new_size = false]() mutable {
    if (read_bytes < shape().largest_file_bytes()) {
      const uint64_t end_bytes = end_of_step(slot, read_bytes);
      while (read_bytes < end_bytes) read_bytes = locate(slot, read_bytes).end() * shape().block_bytes;
    } else if (!has_new_size) {
      Changes new_size = changes;
      new_size.keeps_blocks = true;
      change(slot, new_size);
      has_new_size = true;
    } else if (free_step(slot, freed_bytes)) {
      storage_.run({.operation = Operation::truncate, .slot = slot, .length_bytes = size_bytes});
      return true;
    }
    return false;
  };
}

FileSystem::LongJob FileSystem::approach_in_steps(SlotNumber slot, std::shared_ptr<uint64_t> offset_bytes,
                                                  engine::SeekTarget target) {
  return [this, slot, target, offset = std::move(offset_bytes)] {
    const uint64_t size_bytes = load(slot).slot.length_bytes;
    const uint64_t end_bytes = *offset + step_bytes();
    if (end_bytes >= size_bytes) return true;
    while (*offset < end_bytes) {
      const format::FileExtent extent = locate(slot, *offset);
      if (extent.first.is_data() == (target == engine::SeekTarget::data)) return true;
      *offset = std::min(extent.end() * shape().block_bytes, size_bytes - 1);
    }
    return false;
  };
}

// A file that cannot be removed stays on the orphan list.
void FileSystem::step_removal() {
  const SlotNumber slot = removals_.front();
  const auto go_on_to_next = [&] {
    removals_.pop_front();
    removed_bytes_ = 0;
  };
  try {
    bool has_more = false;
    unless_full(slot, [&] {
      has_more = is_long(slot) && !free_step(slot, removed_bytes_);
      if (!has_more) storage_.run({.operation = Operation::remove, .slot = slot});
    });
    if (has_more) return;
  } catch (const std::exception&) {
    go_on_to_next();
    throw;
  }
  go_on_to_next();
}

}  // namespace hwfs::posix
