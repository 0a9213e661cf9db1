// Tests whether a slot and its blocks agree, using no checksum. If so, they belong together, and the blocks were not
// overwritten.
#pragma once

#include <functional>

#include "core/format/slot.h"

namespace hwfs::check {

// Gives nothing for a block that is unreadable, outside the volume, or known to be damaged.
using BlockSource = std::function<ByteVector(BlockNumber)>;

struct Evidence {
  int weight() const { return static_cast<int>(confirmed.size()) + (is_conclusive ? 2 : 0); }

  std::vector<BlockNumber> confirmed;
  int contradictions = 0;
  bool is_conclusive = false;            // No other file's blocks could have passed.
  SlotNumber number = SlotNumber::none;  // As the file's first inode block has it.
};

// Tests the first inode block, a directory's first names, and the zeros that follow a file's last byte. `place` is the
// slot's position in its block.
Evidence gather_evidence(const format::Slot& slot, size_t place, const format::Shape& shape, const BlockSource& read);

// One byte repeated, as a wipe leaves it.
inline bool is_filled(ConstBytes bytes) {
  return !bytes.empty() && std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0;
}

// True if it holds slots, and one of them is a file's.
bool holds_files(ConstBytes block);

}  // namespace hwfs::check
