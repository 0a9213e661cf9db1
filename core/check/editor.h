// A repair's access to blocks, slots and free space. A repair cannot use the engine, which trusts the freelist.
//
// On a posix volume every write goes through the journal, and a commit may fall between any two. On a classic one a
// flush separates any two. So what reaches the device is always a prefix of the writes, and each step orders its own so
// that any prefix can be repaired again.
#pragma once

#include "core/check/checker.h"
#include "core/check/repair.h"

namespace hwfs::check {

// Retries: a bad sector fails every time, but a transient read error must not lose the block.
template <class Read>
bool can_read(Read read) {
  for (int attempt = 0; attempt < 2; ++attempt) {
    try {
      read();
      return true;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::io) break;
    }
  }
  return false;
}

// Null if the block is none, or cannot be read.
inline volume::BlockRef read_or_null(const MetadataSource& source, BlockNumber block) {
  volume::BlockRef found;
  return block != BlockNumber::none && can_read([&] { found = source(block); }) ? found : nullptr;
}

class Editor {
 public:
  // Throws if a classic superblock's first block is lost: without it, a repair could only empty the volume.
  Editor(volume::Volume& attached, RepairReport& outcome);

  // Null if the block cannot be read, fails its checksum, or is off limits.
  volume::BlockRef read(BlockNumber block);
  void write(BlockNumber block, ConstBytes bytes);
  // A new block, with the contents of `original` or else with zeros.
  BlockNumber add_block(BlockNumber original = BlockNumber::none);

  uint32_t slot_capacity() const { return std::min<uint64_t>(slot_blocks.size() * shape.slots_per_block, UINT32_MAX); }
  // As it is stored, valid or not. A slot that cannot be read is free.
  format::Slot load(SlotNumber number);
  void store(SlotNumber number, const format::Slot& slot);

  // Calls `visit` with the number and the contents of every slot that can hold a file, the root's first.
  template <class Visit>
  void for_each_slot(Visit visit) {
    if (shape.has_tree) visit(format::kRootDirectory, load(format::kRootDirectory));
    for (uint32_t number = raw(shape.first_file_slot); number < slot_capacity(); ++number)
      visit(SlotNumber{number}, load(SlotNumber{number}));
  }

  // Takes a block from `spare`, and puts it in `used`. With `apart` it comes from the far end, as for a second copy.
  BlockNumber allocate(bool apart = false);
  // Makes every block spare that is not in this set, and not kept for a snapshot.
  void spare_all_but(const volume::ExtentSet& taken);

  template <class... Args>
  void note_change(fmt::format_string<Args...> pattern, Args&&... arguments) {
    report.changes.push_back(fmt::format(pattern, std::forward<Args>(arguments)...));
  }

  void note_loss(Fault fault, SlotNumber slot, std::string what, std::string_view name = {}) {
    report.losses.push_back({.fault = fault, .detail = std::move(what), .slot = slot, .name = std::string(name)});
  }

  RepairReport& report;
  volume::Volume& volume;
  const format::Shape& shape;
  std::vector<BlockNumber> slot_blocks;  // The superblock's, and then the slot file's; none for one that is missing.
  volume::ExtentSet used;                // By the files that have been repaired.
  volume::ExtentSet spare;               // Nothing on the device points to these.
  const MetadataSource source = std::bind_front(&Editor::read_or_throw, this);

  // Blocks that a repair must respect for the snapshots' sake.
  volume::ExtentSet kept;          // Owned or used by a snapshot.
  volume::ExtentSet off_limits;    // The live tree may not point to these at all.
  volume::ExtentSet not_metadata;  // Nor use these as metadata, which changes in place.
  volume::ExtentSet unreadable;    // Their metadata that cannot be read.
  std::function<void(BlockNumber)> before_change = [](BlockNumber /*block*/) {};

 private:
  volume::BlockRef read_or_throw(BlockNumber block);
  void start_superblock();
  size_t slot_offset(SlotNumber number) const { return size_t{raw(number) % shape.slots_per_block} * shape.slot_bytes; }

  BlockNumber last_written_ = BlockNumber::none;
};

}  // namespace hwfs::check
