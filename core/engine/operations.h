// The commands that work on a file's contents. Each changes `file` in memory, and the engine stores it afterwards.
// Whatever may fail on a sound device, or find damage, is done before the first change.
#pragma once

#include "core/engine/machine.h"

namespace hwfs::engine {

// read.cpp
uint64_t read(Machine& machine, const File& file, uint64_t offset_bytes, Bytes into);
uint64_t seek(Machine& machine, const File& file, uint64_t offset_bytes, SeekTarget target);
Extent locate(Machine& machine, const File& file, uint64_t offset_bytes);
// Fills whole blocks, from block `index` on. File data is there once the data path has drained.
void read_blocks(Machine& machine, const File& file, uint64_t index, Bytes into);
[[noreturn]] void refuse_lost(const Machine& machine, uint64_t index, Extent extent);

// map.cpp
Reply map(Machine& machine, const File& file, uint64_t offset_bytes, uint64_t length_bytes);

// write.cpp
uint64_t write(Machine& machine, File& file, const Command& command);
// Writes whole blocks, for which room has been reserved.
void write_blocks(Machine& machine, File& file, uint64_t index, ConstBytes from);

// shrink.cpp
void truncate(Machine& machine, File& file, const Command& command);
void punch(Machine& machine, File& file, const Command& command);
void remove(Machine& machine, SlotNumber number);
void attach(Machine& machine, SlotNumber number, SlotNumber attribute_file);

// preallocate.cpp
void preallocate(Machine& machine, File& file, const Command& command);

inline device::BlockClass class_of(const File& file) {
  return file.slot.kind == format::SlotKind::metadata ? device::BlockClass::metadata : device::BlockClass::data;
}

inline void apply_attributes(File& file, const Command& command) {
  if (command.attributes != nullptr) file.slot.attributes = *command.attributes;
}

// Where block `index` would follow the one before it.
BlockNumber goal_for(Machine& machine, const File& file, uint64_t index);

}  // namespace hwfs::engine
