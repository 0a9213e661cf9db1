#include "core/engine/operations.h"

namespace hwfs::engine {

void refuse_lost(const Machine& machine, const FileExtent& extent) {
  const uint64_t block_bytes = machine.shape.block_bytes;
  refuse(EIO, "bytes {} to {} of the file were lost to damage", extent.index * block_bytes,
         extent.end() * block_bytes - 1);
}

bool read_blocks(Machine& machine, const File& file, uint64_t index, Bytes into, PendingRead* pending) {
  bool met_hole = false;
  const size_t block_bytes = machine.shape.block_bytes;
  for (const uint64_t end = index + into.size() / block_bytes; index < end;) {
    const FileExtent extent = machine.map.find(file, index, end);
    const Bytes part = into.first(extent.count * block_bytes);
    if (extent.first.is_lost()) refuse_lost(machine, extent);
    if (!extent.first.is_written()) {
      zero_bytes(part);
      met_hole = true;
    } else if (class_of(file) == device::BlockClass::data) {
      pending != nullptr ? machine.data.plan(extent.blocks(), part, *pending)
                         : machine.data.read(extent.blocks(), part);
    } else {
      Buffer buffer(machine.context, State::read_data, State::write_data);
      for (size_t i = 0; i < extent.count; ++i)
        copy_bytes(buffer.load(extent.first.block + i), part.subspan(i * block_bytes));
    }
    index += extent.count;
    into = into.subspan(part.size());
  }
  return met_hole;
}

namespace {

bool read_part_of_block(Machine& machine, const File& file, uint64_t offset_bytes, Bytes into) {
  const size_t block_bytes = machine.shape.block_bytes;
  const uint64_t index = offset_bytes / block_bytes;
  // A directory is read a record at a time, so that goes straight from the cache.
  if (class_of(file) == device::BlockClass::metadata) {
    if (const format::Pointer pointer = machine.map.find(file, index, index + 1).first; pointer.is_written()) {
      Buffer buffer(machine.context, State::read_data, State::write_data);
      copy_bytes(buffer.load(pointer.block).subspan(offset_bytes % block_bytes, into.size()), into);
      return false;
    }
  }
  const Bytes block = machine.staging_blocks(1);
  const bool is_hole = read_blocks(machine, file, index, block);
  machine.data.drain();
  copy_bytes(block.subspan(offset_bytes % block_bytes, into.size()), into);
  return is_hole;
}

}  // namespace

Reply read(Machine& machine, const File& file, const Command& command) {
  uint64_t offset_bytes = command.offset_bytes;
  Reply reply{.file = file};
  if (offset_bytes >= file.slot.length_bytes) return reply;
  const size_t block_bytes = machine.shape.block_bytes;
  reply.value = std::min<uint64_t>(command.into.size(), file.slot.length_bytes - offset_bytes);
  // Where the caller has room, the file's last block is read whole, along with the others.
  Bytes into = command.into.first(
      std::min<uint64_t>(command.into.size(), round_up(file.slot.length_bytes, block_bytes) - offset_bytes));
  // The whole range is mapped before any of it is started, since mapping may be deferred.
  if (command.pending != nullptr)
    reply.met_hole = read_blocks(machine, file, offset_bytes / block_bytes, std::exchange(into, {}), command.pending);
  if (class_of(file) == device::BlockClass::data)
    machine.read_ahead.note_read(file, offset_bytes / block_bytes, (offset_bytes + reply.value) / block_bytes);
  if (command.pending != nullptr) machine.data.start(*command.pending);
  while (!into.empty()) {
    const size_t skipped_bytes = offset_bytes % block_bytes;
    const bool whole_blocks = skipped_bytes == 0 && into.size() >= block_bytes;
    const Bytes part = into.first(whole_blocks ? round_down(into.size(), block_bytes)
                                               : std::min(into.size(), block_bytes - skipped_bytes));
    reply.met_hole |= whole_blocks ? read_blocks(machine, file, offset_bytes / block_bytes, part)
                                   : read_part_of_block(machine, file, offset_bytes, part);
    offset_bytes += part.size();
    into = into.subspan(part.size());
  }
  machine.data.drain();
  return reply;
}

FileExtent locate(Machine& machine, const File& file, uint64_t offset_bytes) {
  if (offset_bytes >= machine.shape.largest_file_bytes()) refuse(ENXIO);
  return machine.map.find(file, offset_bytes / machine.shape.block_bytes, kEndOfAnyFile);
}

uint64_t seek(Machine& machine, const File& file, uint64_t offset_bytes, SeekTarget target) {
  const uint64_t length_bytes = file.slot.length_bytes;
  if (target == SeekTarget::position && offset_bytes >= length_bytes) return offset_bytes;
  if (offset_bytes >= length_bytes) refuse(ENXIO);
  const size_t block_bytes = machine.shape.block_bytes;
  const uint64_t end = divide_up(length_bytes, block_bytes);
  for (uint64_t index = offset_bytes / block_bytes; index < end;) {
    const FileExtent extent = machine.map.find(file, index, end);
    if (target == SeekTarget::position || extent.first.is_data() == (target == SeekTarget::data)) {
      return std::max(offset_bytes, index * block_bytes);
    }
    index += extent.count;
  }
  if (target == SeekTarget::data) refuse(ENXIO);
  return length_bytes;
}

}  // namespace hwfs::engine
