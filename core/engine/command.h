// The engine's ports: a command goes in, with its data stream, and a reply comes out.
#pragma once

#include <functional>

#include "core/format/slot.h"

namespace hwfs::engine {

enum class Operation : uint8_t {
  // The published machine's.
  open,    // name -> slot, or file_not_found
  close,   // Gives back the blocks that were set aside for the file to grow into.
  read,    // offset, into -> bytes read. All of `into` may be overwritten.
  write,   // offset, from -> bytes written, which are fewer if space runs out or they are too many for one commit
  seek,    // offset, target -> offset found. ENXIO if there is none.
  remove,  // Frees the file, its blocks and its attribute file.
  // What POSIX needs besides.
  create,          // name, kind -> slot. It does not look for the name.
  inspect,         // -> the slot's contents, or file_not_found
  locate,          // offset -> the extent that starts with that byte's block
  set_attributes,  // attributes
  rename,          // name. A file that was unlinked is kept after all.
  truncate,        // length
  punch,           // offset, length
  allocate,        // offset, length, keep_length
  unlink,          // Marks the file for removal, which recovery does if no command has by then.
  attach,          // Makes `attribute_file` the file's, and removes the one that it had.
  sync,            // Commits.
  // For a device that can be mapped.
  map,  // offset, length -> how many of those bytes lie together, and `in_place`, which is empty if they are a hole
};
constexpr size_t kOperationCount = static_cast<size_t>(Operation::map) + 1;

std::string_view operation_name(Operation operation);

enum class SeekTarget : uint8_t { position, data, hole };

struct Command {
  Operation operation = Operation::sync;
  SlotNumber slot = SlotNumber::none;
  format::ShortName name{};
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;
  Bytes into;
  ConstBytes from;
  // Any command that changes a file's contents can store these with the change, in the same commit.
  const format::Attributes* attributes = nullptr;
  format::SlotKind kind = format::SlotKind::data;
  SeekTarget target = SeekTarget::position;
  SlotNumber attribute_file = SlotNumber::none;
  bool keep_length = false;
  // A write of file data calls this once it is sure to take every byte. A failure after that turns the volume
  // read-only.
  const std::function<void()>* on_accepted = nullptr;
};

enum class Status : uint8_t { done, file_not_found };

// A slot and its number.
struct File {
  SlotNumber number = SlotNumber::none;
  format::Slot slot;
};

// One past the last block that a file can have.
constexpr uint64_t kEndOfAnyFile = UINT32_MAX;

// Blocks of a file that are alike, and adjacent on the volume if they are anywhere.
struct Extent {
  format::Pointer first;
  uint32_t count = 0;

  Run run() const { return {first.block, count}; }
};

struct Reply {
  Status status = Status::done;
  File file;  // As the command left it.
  uint64_t value = 0;
  Extent extent;
  ConstBytes in_place;  // The device's own bytes. They are the file's only until it is next changed.
};

// What an operation takes at worst, not counting pointer blocks.
struct Need {
  uint64_t added_blocks = 0;
  uint64_t moved_blocks = 0;      // New blocks that take the place of old ones, and so may come from the reserve.
  uint64_t rewritten_blocks = 0;  // Written in place, which takes no space but changes their checksums.
  uint32_t added_slots = 0;
};

}  // namespace hwfs::engine
