// The commands that work on a file's contents. Each changes `file` in memory, and the engine stores it afterwards.
// Whatever may fail on a sound device, or find damage, is done before the first change.
#pragma once

#include "core/engine/machine.h"

namespace hwfs::engine {

// read.cpp
Reply read(Machine& machine, const File& file, const Command& command);
uint64_t seek(Machine& machine, const File& file, uint64_t offset_bytes, SeekTarget target);
FileExtent locate(Machine& machine, const File& file, uint64_t offset_bytes);
// Fills whole blocks, from block `index` on. File data is there once the data path has drained, or else is only listed
// in `pending`. Returns true if it met a hole.
bool read_blocks(Machine& machine, const File& file, uint64_t index, Bytes into, PendingRead* pending = nullptr);
[[noreturn]] void refuse_lost(const Machine& machine, const FileExtent& extent);

// map.cpp
Reply map(Machine& machine, const File& file, uint64_t offset_bytes, uint64_t length_bytes);

// write.cpp
uint64_t write(Machine& machine, File& file, const Command& command);
// Writes whole blocks, for which room has been reserved.
void write_blocks(Machine& machine, File& file, uint64_t index, ConstBytes from);

// shrink.cpp
void truncate(Machine& machine, File& file, const Command& command);
void punch(Machine& machine, File& file, const Command& command);
void add_cost_of_removal(Machine& machine, Reservation& reservation);
void remove(Machine& machine, SlotNumber number);
void attach(Machine& machine, SlotNumber number, SlotNumber attribute_file);

// preallocate.cpp
void preallocate(Machine& machine, File& file, const Command& command);

// snapshots.cpp
SnapshotId create_snapshot(Machine& machine, std::string_view name, format::Time created);
void delete_snapshot(Machine& machine, SnapshotId id);
void step_deletion(Machine& machine);
void begin_rollback(Machine& machine, SnapshotId id);
// The machine's buffers are out of date afterwards.
void finish_rollback(Machine& machine);

inline device::BlockClass class_of(const File& file) {
  return file.slot.kind == format::SlotKind::metadata ? device::BlockClass::metadata : device::BlockClass::data;
}

inline void apply_attributes(File& file, const Command& command) {
  if (command.attributes != nullptr) file.slot.attributes = *command.attributes;
}

// The allocation hint that would put block `index` right after the file's previous block. It is only a hint, so damage
// met on the way is no failure.
BlockNumber goal_for(Machine& machine, const File& file, uint64_t index);

}  // namespace hwfs::engine
