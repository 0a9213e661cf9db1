// Truncate, punch and remove. Each may be too long for one transaction, and so commits between steps.
#include <sys/stat.h>

#include "core/engine/operations.h"

namespace hwfs::engine {
namespace {

using format::Orphan;

// Reads the pointer blocks of a range, so that damage to one stops the job before it has changed anything. Adds what
// snapshots will take if the range is freed.
void prepare_to_release(Machine& machine, const File& file, uint64_t index, uint64_t end, Reservation& reservation) {
  reservation.ends_orphan |= file.slot.orphan != Orphan::no;
  if (!machine.shape.has_journal || index >= end) return;
  machine.map.prepare_to_empty(file, index, end);
  uint64_t shared_extents = 0;
  uint64_t unshared_blocks = 0;
  uint64_t shared_inode_blocks = 0;
  for (std::optional<uint32_t> last_position; index < end;) {
    const FileExtent extent = machine.map.find(file, index, end);
    if (extent.first.has_block()) machine.allocator.require_in_use(extent.blocks());
    for (Extent rest = extent.first.has_block() ? extent.blocks() : Extent{}; rest.count > 0;) {
      const auto [part, is_shared] = machine.snapshots.shared_part(rest);
      rest = rest.after(part.count);
      unshared_blocks += is_shared ? 0 : part.count;
      if (!is_shared) continue;
      ++shared_extents;
      const uint32_t position = inode_position(machine.shape, index);
      if (std::exchange(last_position, position) != position) ++shared_inode_blocks;
    }
    index += extent.count;
  }
  // A pointer block is copied only if a commit finds it half emptied. Each inode block may have a list block of its
  // own.
  reservation.logged_extents += shared_extents + 2 * shared_inode_blocks;
  reservation.copied_blocks += 2 * std::min(shared_inode_blocks, shared_extents / kStepsBetweenChecks);
  reservation.freed_blocks += unshared_blocks;
}

// If a commit falls in the middle, the file goes on the orphan list for `reason`, and recovery does the rest.
void release_range(Machine& machine, File& file, uint64_t index, uint64_t end, Orphan reason) {
  for (uint64_t step = 0; index < end;) {
    const FileExtent extent = machine.map.find(file, index, end);
    if (!extent.first.is_hole()) {
      if (machine.should_commit_at(step++)) {
        if (reason != Orphan::no) machine.orphans.add(file, reason);
        machine.slots.store(file);
        machine.commit();
      }
      machine.map.assign(file, {index, {}, extent.count});
    }
    if (extent.first.has_block()) {
      machine.allocator.release(extent.blocks(), class_of(file));
      file.slot.block_count -= extent.count;
    }
    index += extent.count;
  }
}

// A block at the edge of the range, which is kept with some of its bytes zeroed. It is read first, and written once
// nothing else can fail.
class ZeroedBlock {
 public:
  ZeroedBlock(Machine& machine, const File& file, uint64_t begin_bytes, uint64_t end_bytes, Bytes memory)
      : index_(begin_bytes / memory.size()) {
    if (begin_bytes >= end_bytes || !machine.map.find(file, index_, index_ + 1).first.is_written()) return;
    read_blocks(machine, file, index_, memory);
    machine.data.drain();
    const Bytes zeroed = memory.subspan(begin_bytes % memory.size(), end_bytes - begin_bytes);
    if (is_zero(zeroed)) return;
    zero_bytes(zeroed);
    block_ = memory;
  }

  uint64_t moved_blocks(const Machine& machine) const { return !block_.empty() && machine.shape.has_journal ? 1 : 0; }
  void write(Machine& machine, File& file) const {
    if (!block_.empty()) write_blocks(machine, file, index_, block_);
  }

 private:
  uint64_t index_;
  Bytes block_;
};

void verify_attribute_file(Machine& machine, const File& owner, Reservation& reservation) {
  if (owner.slot.attribute_file == SlotNumber::none) return;
  const File file = machine.slots.load(owner.slot.attribute_file);
  if (file.slot.kind != format::SlotKind::metadata || (file.slot.attributes.mode & S_IFMT) != 0 ||
      file.number < machine.shape.first_file_slot || file.slot.attribute_file != SlotNumber::none) {
    fail_damaged("slot {} is not the attribute file that slot {} takes it for", file.number, owner.number);
  }
  prepare_to_release(machine, file, 0, kEndOfAnyFile, reservation);
}

void release_file(Machine& machine, SlotNumber number) {
  File file = machine.slots.load(number);
  machine.allocator.close_window(number);
  if (machine.shape.has_journal) {
    release_range(machine, file, 0, kEndOfAnyFile, Orphan::unlinked);
  } else {
    machine.map.release_chain(file);
  }
  if (file.slot.orphan != Orphan::no) machine.orphans.remove(file);
  machine.slots.release(file);
}

}  // namespace

// The blocks are freed after the unlink has returned, when ENOSPC could no longer be reported. Only on a nearly full
// volume is it worth reading the map.
void add_cost_of_removal(Machine& machine, Reservation& reservation) {
  if (reservation.unlinked_file == SlotNumber::none || !machine.snapshots.has_any()) return;
  machine.prepare_to_change();
  const File file = machine.slots.load(reservation.unlinked_file);
  if (file.slot.attributes.link_count > 1 || machine.usable_blocks() > most_blocks_to_release(file.slot)) return;
  try {
    prepare_to_release(machine, file, 0, kEndOfAnyFile, reservation);
  } catch (const Error& error) {
    machine.context.volume.record_error(error);  // A damaged file can lose its name all the same.
  }
}

void truncate(Machine& machine, File& file, const Command& command) {
  machine.prepare_to_change();
  const uint64_t length_bytes = command.length_bytes;
  if (length_bytes > machine.shape.largest_file_bytes()) refuse(EFBIG);
  const size_t block_bytes = machine.shape.block_bytes;
  // Growing leaves alone any blocks that were preallocated past the end.
  const bool grows = length_bytes > file.slot.length_bytes;
  const uint64_t kept_blocks = grows ? kEndOfAnyFile : divide_up(length_bytes, block_bytes);
  Reservation reservation;
  if (!command.keep_blocks) prepare_to_release(machine, file, kept_blocks, kEndOfAnyFile, reservation);
  const uint64_t stale_end_bytes = std::min(file.slot.length_bytes, round_up(length_bytes, block_bytes));
  const ZeroedBlock tail(machine, file, length_bytes, stale_end_bytes, machine.staging_blocks(1));
  reservation.moved_blocks = tail.moved_blocks(machine);
  machine.reserve(reservation);

  tail.write(machine, file);
  apply_attributes(file, command);
  file.slot.length_bytes = length_bytes;
  machine.allocator.close_window(file.number);
  if (command.keep_blocks) return machine.orphans.add(file, Orphan::truncating);
  release_range(machine, file, kept_blocks, kEndOfAnyFile, Orphan::truncating);
  if (file.slot.orphan == Orphan::truncating) machine.orphans.remove(file);
}

void punch(Machine& machine, File& file, const Command& command) {
  machine.prepare_to_change();
  const size_t block_bytes = machine.shape.block_bytes;
  const uint64_t begin_bytes = std::min(command.offset_bytes, machine.shape.largest_file_bytes());
  uint64_t end_bytes = begin_bytes + std::min(command.length_bytes, machine.shape.largest_file_bytes() - begin_bytes);
  if (end_bytes >= file.slot.length_bytes && begin_bytes < file.slot.length_bytes) {
    end_bytes = std::max(end_bytes, round_up(file.slot.length_bytes, block_bytes));
  }
  const uint64_t whole_begin_bytes = std::min(round_up(begin_bytes, block_bytes), end_bytes);
  const uint64_t whole_end_bytes = std::max(round_down(end_bytes, block_bytes), whole_begin_bytes);
  Reservation reservation;
  prepare_to_release(machine, file, whole_begin_bytes / block_bytes, whole_end_bytes / block_bytes, reservation);
  const Bytes staged = machine.staging_blocks(2);
  const ZeroedBlock head(machine, file, begin_bytes, whole_begin_bytes, staged.first(block_bytes));
  const ZeroedBlock tail(machine, file, whole_end_bytes, end_bytes, staged.last(block_bytes));
  reservation.moved_blocks = head.moved_blocks(machine) + tail.moved_blocks(machine);
  machine.reserve(reservation);

  head.write(machine, file);
  apply_attributes(file, command);
  release_range(machine, file, whole_begin_bytes / block_bytes, whole_end_bytes / block_bytes, Orphan::no);
  tail.write(machine, file);
}

void remove(Machine& machine, SlotNumber number) {
  machine.prepare_to_change();
  File file = machine.slots.load(number);
  Reservation reservation;
  prepare_to_release(machine, file, 0, kEndOfAnyFile, reservation);
  verify_attribute_file(machine, file, reservation);
  machine.reserve(reservation);
  if (file.slot.attribute_file != SlotNumber::none) {
    machine.orphans.add(file, Orphan::unlinked);
    machine.slots.store(file);
    attach(machine, number, SlotNumber::none);
    machine.store_buffers();
    if (!machine.context.volume.has_room_for(machine.transaction_cost(0))) machine.commit();
  }
  release_file(machine, number);
}

void attach(Machine& machine, SlotNumber number, SlotNumber attribute_file) {
  machine.prepare_to_change();
  File file = machine.slots.load(number);
  Reservation reservation;
  verify_attribute_file(machine, file, reservation);
  machine.reserve(reservation);
  const SlotNumber replaced = std::exchange(file.slot.attribute_file, attribute_file);
  machine.slots.store(file);
  if (replaced != SlotNumber::none) release_file(machine, replaced);
}

}  // namespace hwfs::engine
