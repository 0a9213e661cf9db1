// The steps of a repair, in the order that they run. Each looks at the volume afresh, trusts nothing on it, and writes
// only what differs from what should be there.
#pragma once

#include "core/check/file_map.h"

namespace hwfs::check {

// repair_headers.cpp: the labels, the journal, and all that the volume layer keeps twice.
// `assumed` stands in for a layout that nothing states.
void repair_headers(device::Device& device, const format::Label& label, RepairReport& report,
                    const std::optional<format::Layout>& assumed = {});

// lost_slots.cpp: reads the whole volume, and adds the blocks of slots that it finds to the editor's.
void find_lost_slots(Editor& editor);

// repair_slot_file.cpp
class SlotFile {
 public:
  // Finds the blocks that hold slots, from both sets of pointers, and tells the editor of them.
  explicit SlotFile(Editor& editor);

  const volume::ExtentSet& contents() const { return contents_; }
  std::span<FileMap> maps() { return maps_; }

  // Fills the gaps with free slots, and makes both sets of pointers whole.
  void store();
  void grow();

 private:
  bool is_better(BlockNumber candidate, BlockNumber chosen) const;

  Editor& editor_;
  std::vector<FileMap> maps_;  // The slot file's, and in posix its shadow's.
  volume::ExtentSet contents_;
};

// repair_files.cpp: every slot, and the blocks that it leads to. Afterwards the editor knows which blocks are free.
void repair_files(Editor& editor, const volume::ExtentSet& bad_data);

// repair_names.cpp. Returns how many files are left without a name, for want of room.
size_t repair_tree(Editor& editor);
void repair_flat_names(Editor& editor);

// repair_lists.cpp: the free slots, and then the freelist and the superblock's header. The snapshots' logs go between.
format::SuperblockHeader repair_slot_lists(Editor& editor);
void repair_free_space(Editor& editor, format::SuperblockHeader header);

}  // namespace hwfs::check
