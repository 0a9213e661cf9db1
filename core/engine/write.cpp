#include "core/engine/operations.h"

namespace hwfs::engine {
namespace {

constexpr uint64_t kLongestAtomicWriteBytes = 4 * kMiB;
constexpr uint64_t kLongestStagedWriteBytes = 128 * kKiB;
constexpr uint64_t kSmallestWindowBytes = 64 * kKiB;
constexpr uint64_t kLargestWindowBytes = 16 * kMiB;

// How much of a write the journal and the reserve's pointer blocks can take at once.
uint64_t longest_write_blocks(const Machine& machine, uint64_t wanted_blocks) {
  const format::Shape& shape = machine.shape;
  if (!shape.has_journal) return wanted_blocks;
  uint64_t blocks =
      std::min({wanted_blocks, kLongestAtomicWriteBytes / shape.block_bytes + 1, uint64_t{5} * shape.inode_pointers});
  while (blocks > 1 && !machine.context.volume.could_ever_hold(machine.transaction_cost(2 * blocks))) blocks /= 2;
  return blocks;
}

// A classic volume has no cache, so counting what a write needs would read its inode blocks a second time. The count is
// skipped if the write would fit with every block new, and a whole new chain and list.
bool surely_fits(const Machine& machine, uint64_t first, uint64_t end) {
  const format::Shape& shape = machine.shape;
  return !shape.has_journal && end - first + pointer_blocks_for(shape, end) <= machine.usable_blocks();
}

// Reserves room for as many of these blocks as there is space for, and returns where they end.
uint64_t reserve_for_write(Machine& machine, const File& file, uint64_t first, uint64_t end) {
  machine.prepare_to_change();
  if (machine.reserved || surely_fits(machine, first, end)) return end;
  end = first + longest_write_blocks(machine, end - first);
  const auto less = [](uint64_t total, uint64_t part) { return total - std::min(total, part); };
  const uint64_t overhead_blocks = kOverheadBlocks + machine.snapshot_blocks({.moved_blocks = end - first});
  const uint64_t movable_blocks =
      less(machine.allocator.free_blocks(), machine.shape.has_journal ? overhead_blocks : 0);
  Reservation reservation;
  uint64_t index = first;
  while (index < end) {
    FileExtent extent = machine.map.find(file, index, end);
    bool is_shared = false;  // Its old blocks stay in use, so the file takes as much as if it grew.
    if (extent.first.is_written() && machine.shape.has_journal) {
      machine.allocator.require_in_use(extent.blocks());
      const auto part = machine.snapshots.shared_part(extent.blocks());
      extent.count = part.first.count;
      is_shared = part.second;
    }
    uint64_t count = extent.count;
    const uint64_t room_blocks = less(movable_blocks, reservation.added_blocks + reservation.moved_blocks);
    if (!extent.first.has_block() || is_shared) {
      const uint64_t usable_blocks = std::min(room_blocks, less(machine.usable_blocks(), reservation.added_blocks));
      count = std::min(count, usable_blocks);
      if (count > 0)
        count = std::min(count, less(usable_blocks, machine.map.chain_blocks_to_reach(file, index + count - 1)));
      reservation.added_blocks += count;
      if (!is_shared) machine.map.prepare_to_fill(file, index);
    } else if (extent.first.is_written() && machine.shape.has_journal) {
      count = std::min(count, room_blocks);
      reservation.moved_blocks += count;
    }
    index += count;
    if (count < extent.count) break;
  }
  if (index == first) refuse(ENOSPC);
  reservation.rewritten_blocks = index - first - reservation.added_blocks - reservation.moved_blocks;
  machine.reserve(reservation);
  return index;
}

// A file that grows at its end gets an allocation window as long as itself, so that its extents double in length.
uint32_t window_blocks_for(const Machine& machine, const File& file, uint64_t end) {
  const uint64_t block_bytes = machine.shape.block_bytes;
  if (file.slot.length_bytes == 0 || end * block_bytes <= file.slot.length_bytes) return 0;
  return std::clamp(file.slot.length_bytes, kSmallestWindowBytes, kLargestWindowBytes) / block_bytes;
}

// Blocks of the file that have been written, and are still to be entered in its map.
struct WrittenExtent {
  uint64_t index;
  Extent extent;
  format::Pointer replaced;
};

// Starts writing whole blocks: in place if no commit refers to them, and otherwise by copy-on-write.
void place_and_write(Machine& machine, const File& file, uint64_t index, ConstBytes from, uint64_t end_of_write,
                     std::vector<WrittenExtent>& written) {
  volume::Volume& volume = machine.context.volume;
  const size_t block_bytes = machine.shape.block_bytes;
  const uint64_t end = index + from.size() / block_bytes;
  for (BlockNumber goal = BlockNumber::none; index < end;) {
    const FileExtent old = machine.map.find(file, index, end);
    auto [extent, in_place] = std::pair(old.blocks(), old.first.is_unwritten());
    if (old.first.is_written()) std::tie(extent, in_place) = volume.overwritable_part(extent);
    if (old.first.is_unwritten()) volume.note_unwritten(extent);
    if (!in_place) {
      if (goal == BlockNumber::none) goal = goal_for(machine, file, index);
      // The allocation window also covers the rest of this write.
      const uint32_t window_blocks =
          end_of_write - index - extent.count + window_blocks_for(machine, file, end_of_write);
      extent = machine.allocator.allocate({file.number, extent.count, goal, window_blocks});
    }
    if (!in_place || old.first.is_unwritten()) written.push_back({index, extent, old.first});
    machine.data.write(extent, from.first(extent.count * block_bytes));
    goal = extent.end();
    index += extent.count;
    from = from.subspan(extent.count * block_bytes);
  }
}

// The parts follow one another in the file, and each is a whole number of blocks.
void write_data_blocks(Machine& machine, File& file, uint64_t index, std::initializer_list<ConstBytes> parts) {
  const size_t block_bytes = machine.shape.block_bytes;
  uint64_t end = index;
  for (const ConstBytes part : parts) end += part.size() / block_bytes;
  std::vector<WrittenExtent> written;
  for (const ConstBytes part : parts) {
    place_and_write(machine, file, index, part, end, written);
    index += part.size() / block_bytes;
  }

  // The map changes only now, so that after a write that fails at once the file still has its old contents.
  machine.data.drain();
  for (const auto& [at, extent, replaced] : written) {
    machine.map.assign(file, {at, {extent.start}, extent.count});
    if (replaced.is_written()) machine.allocator.release({replaced.block, extent.count}, device::BlockClass::data);
    if (!replaced.has_block()) file.slot.block_count += extent.count;
  }
}

// Metadata is changed in place, in the cache; the journal keeps its old contents safe.
void write_metadata(Machine& machine, File& file, uint64_t offset_bytes, ConstBytes from) {
  const size_t block_bytes = machine.shape.block_bytes;
  Buffer buffer(machine.context, State::read_data, State::write_data);
  while (!from.empty()) {
    const uint64_t index = offset_bytes / block_bytes;
    if (const format::Pointer pointer = machine.map.find(file, index, index + 1).first; pointer.is_written()) {
      buffer.load(pointer.block);
    } else {
      if (pointer.has_block()) fail_damaged("slot {} holds metadata in a preallocated block", file.number);
      buffer.create(machine.allocator.allocate_metadata());
      machine.map.assign(file, {index, {buffer.address()}, 1});
      ++file.slot.block_count;
    }
    const ConstBytes part = from.first(std::min(from.size(), block_bytes - offset_bytes % block_bytes));
    copy_bytes(part, buffer.edit().subspan(offset_bytes % block_bytes));
    buffer.store();
    offset_bytes += part.size();
    from = from.subspan(part.size());
  }
}

// The read of a read-modify-write: fills `block` with the bytes of the file's block `index` that a write of `begin` to
// `end` leaves alone.
void read_surroundings(Machine& machine, const File& file, uint64_t index, uint64_t begin, uint64_t end, Bytes block) {
  const uint64_t block_begin = index * block.size();
  const uint64_t block_end = std::min(block_begin + block.size(), file.slot.length_bytes);
  if (block_begin < block_end && (begin > block_begin || end < block_end)) {
    read_blocks(machine, file, index, block);
  } else {
    zero_bytes(block);
  }
}

void write_unaligned(Machine& machine, File& file, uint64_t offset_bytes, ConstBytes from,
                     const std::function<void()>* on_accepted) {
  const size_t block_bytes = machine.shape.block_bytes;
  const uint64_t end_bytes = offset_bytes + from.size();
  const uint64_t first = offset_bytes / block_bytes;
  const uint64_t last = (end_bytes - 1) / block_bytes;
  // A short write is copied, so that it goes as one request. Of a long one, only the two ends are.
  const bool staged_whole = last - first < 2 || from.size() <= kLongestStagedWriteBytes;
  const Bytes staged = machine.staging_blocks(staged_whole ? last - first + 1 : 2);
  const Bytes head = staged.first(block_bytes);
  const Bytes tail = staged.last(block_bytes);
  read_surroundings(machine, file, first, offset_bytes, end_bytes, head);
  if (last != first) read_surroundings(machine, file, last, offset_bytes, end_bytes, tail);
  machine.data.drain();
  machine.accept(on_accepted);

  if (staged_whole) {
    copy_bytes(from, staged.subspan(offset_bytes % block_bytes));
    return write_data_blocks(machine, file, first, {staged});
  }
  const size_t head_bytes = block_bytes - offset_bytes % block_bytes;
  const ConstBytes middle = from.subspan(head_bytes, (last - first - 1) * block_bytes);
  copy_bytes(from.first(head_bytes), head.last(head_bytes));
  copy_bytes(from.subspan(head_bytes + middle.size()), tail);
  write_data_blocks(machine, file, first, {head, middle, tail});
}

}  // namespace

BlockNumber goal_for(Machine& machine, const File& file, uint64_t index) {
  if (index == 0) return BlockNumber::none;
  try {
    const format::Pointer previous = machine.map.find(file, index - 1, index).first;
    return previous.has_block() ? previous.block + 1 : BlockNumber::none;
  } catch (const Error& error) {
    machine.context.volume.record_error(error);
    return BlockNumber::none;
  }
}

void write_blocks(Machine& machine, File& file, uint64_t index, ConstBytes from) {
  if (class_of(file) == device::BlockClass::data) return write_data_blocks(machine, file, index, {from});
  write_metadata(machine, file, index * machine.shape.block_bytes, from);
}

uint64_t write(Machine& machine, File& file, const Command& command) {
  const uint64_t offset_bytes = command.offset_bytes;
  ConstBytes from = command.from;
  if (class_of(file) == device::BlockClass::data) machine.context.volume.await_room_for_writes();
  machine.context.volume.require_writable();
  if (from.empty()) return 0;
  const size_t block_bytes = machine.shape.block_bytes;
  const uint64_t largest_bytes = machine.shape.largest_file_bytes();
  if (offset_bytes >= largest_bytes) refuse(EFBIG);
  const uint64_t wanted_end = divide_up(std::min(largest_bytes, offset_bytes + from.size()), block_bytes);
  const uint64_t end = reserve_for_write(machine, file, offset_bytes / block_bytes, wanted_end);
  from = from.first(std::min<uint64_t>(from.size(), end * block_bytes - offset_bytes));
  const auto* on_accepted = from.size() == command.from.size() ? command.on_accepted : nullptr;

  if (class_of(file) == device::BlockClass::metadata) {
    write_metadata(machine, file, offset_bytes, from);
  } else if (offset_bytes % block_bytes == 0 && from.size() % block_bytes == 0) {
    machine.accept(on_accepted);
    write_data_blocks(machine, file, offset_bytes / block_bytes, {from});
  } else {
    write_unaligned(machine, file, offset_bytes, from, on_accepted);
  }
  file.slot.length_bytes = std::max(file.slot.length_bytes, offset_bytes + from.size());
  return from.size();
}

}  // namespace hwfs::engine
