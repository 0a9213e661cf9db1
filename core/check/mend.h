// The steps of a repair, in the order that they run. Each looks at the volume afresh, trusts nothing on it, and writes
// only what differs from what should be there.
#pragma once

#include "core/check/file_map.h"

namespace hwfs::check {

// mend_headers.cpp: the labels, the journal, and all that the volume layer keeps twice.
void mend_headers(device::Device& device, const format::Label& label);

// mend_slot_file.cpp
class SlotFile {
 public:
  // Finds the blocks that hold slots, from both sets of pointers, and tells the editor of them.
  explicit SlotFile(Editor& editor);

  const volume::RunSet& contents() const { return contents_; }
  std::span<FileMap> maps() { return maps_; }

  // Fills the gaps with free slots, and makes both sets of pointers whole.
  void store();
  void grow();

 private:
  bool is_better(BlockNumber candidate, BlockNumber chosen) const;

  Editor& editor_;
  std::vector<FileMap> maps_;  // The slot file's, and in posix its shadow's.
  volume::RunSet contents_;
};

// mend_files.cpp: every slot, and the blocks that it leads to. Afterwards the editor knows which blocks are free.
void mend_files(Editor& editor, const volume::RunSet& bad_data);

// mend_names.cpp. Returns how many files are left without a name, for want of room.
size_t mend_tree(Editor& editor);
void mend_flat_names(Editor& editor);

// mend_lists.cpp: the free slots, the freelist and the superblock's header.
void mend_lists(Editor& editor);

}  // namespace hwfs::check
