// The engine's ports: a command goes in, with its data stream, and a reply comes out.
#pragma once

#include <functional>

#include "core/format/file_mapping.h"
#include "core/volume/volume.h"

namespace hwfs::engine {

enum class Operation : uint8_t {
  // The published machine's commands.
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
  allocate,        // offset, length, keep_length, zero_range
  unlink,          // Marks the file for removal, which recovery does if no command has by then.
  attach,          // Makes `attribute_file` the file's, and removes the one that it had.
  sync,            // Commits.
  // For a device that can be mapped.
  map,  // offset, length -> how many of those bytes lie together, and `in_place`, which is empty if they are a hole
};
constexpr size_t kOperationCount = static_cast<size_t>(Operation::map) + 1;

std::string_view operation_name(Operation operation);

enum class SeekTarget : uint8_t { position, data, hole };

// A read that has been started, for Engine::try_to_finish.
struct PendingRead {
  std::vector<volume::Transfer> transfers;
  size_t retired = 0;  // So many of the first have ended, and are verified.
};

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
  bool zero_range = false;
  // A truncate leaves the blocks past the new end, with the file on the orphan list until another truncate frees them.
  bool keep_blocks = false;
  // A sync may return at once, with the commit to wait for as its value.
  bool may_return_early = false;
  // A read of whole blocks of file data may return once it has started, and leave its transfers here.
  PendingRead* pending = nullptr;
  // A write of file data calls this once it is sure to accept every byte. A later failure turns the volume read-only.
  const std::function<void()>* on_accepted = nullptr;
};

enum class Status : uint8_t { done, file_not_found };

// A slot and its number.
struct File {
  SlotNumber number = SlotNumber::none;
  format::Slot slot;
};

using format::FileExtent;
using format::kEndOfAnyFile;

struct Reply {
  Status status = Status::done;
  File file;  // As the command left it.
  uint64_t value = 0;
  bool met_hole = false;  // Some of what was read is a hole, or is preallocated.
  FileExtent extent;
  ConstBytes in_place;  // The device's own bytes. They are the file's only until it is next changed.
};

// More than snapshots can need to log and copy as a file's blocks are freed, beyond what any operation takes.
inline uint64_t most_blocks_to_release(const format::Slot& slot) { return slot.block_count / 24; }

// What an operation takes at worst, not counting pointer blocks.
struct Reservation {
  uint64_t added_blocks = 0;
  uint64_t moved_blocks = 0;      // Copy-on-write: these replace old blocks, and so may come from the reserve.
  uint64_t rewritten_blocks = 0;  // Written in place, which takes no space but changes their checksums.
  uint32_t added_slots = 0;
  SlotNumber extended_file = SlotNumber::none;  // A metadata file that gets one of the added blocks at its end.
  // These count only if the volume has a snapshot.
  uint64_t logged_extents = 0;                  // Preallocated, or held.
  uint64_t copied_blocks = 0;                   // By the commits in the middle of a long job.
  uint64_t freed_blocks = 0;                    // No snapshot has them.
  SlotNumber unlinked_file = SlotNumber::none;  // It loses a name, and perhaps its last.
  bool ends_orphan = false;  // It finishes what was accepted earlier, so it may take more of the reserve.
};

}  // namespace hwfs::engine
