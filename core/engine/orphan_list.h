// Files with work outstanding: unlinked while open, or part of the way through a long truncate or removal.
// Recovery finishes that work, so a commit may fall anywhere in it.
#pragma once

#include "core/engine/slot_table.h"

namespace hwfs::engine {

class OrphanList {
 public:
  OrphanList(Superblock& superblock, SlotTable& slots) : superblock_(superblock), slots_(slots) {}

  // Walks the list, which a writable engine does once, before it changes it.
  std::vector<SlotNumber> load();

  // The caller stores the file, and holds no other slot meanwhile.
  void add(File& file, format::Orphan reason);
  void remove(File& file);

 private:
  Superblock& superblock_;
  SlotTable& slots_;
  std::unordered_map<SlotNumber, SlotNumber> previous_;
};

}  // namespace hwfs::engine
