// The lists and totals that follow from the files: free slots, the freelist, and the superblock's header.
#include <set>

#include "core/check/repair_steps.h"
#include "core/format/list_blocks.h"

namespace hwfs::check {
namespace {

// Returns the free slots below the slot count.
std::set<SlotNumber> count_slots(Editor& editor, format::SuperblockHeader& header) {
  std::set<SlotNumber> free_slots;
  header.slot_count = raw(editor.shape.first_file_slot);
  for (uint32_t number = editor.slot_capacity(); number-- > raw(editor.shape.first_file_slot);) {
    const format::Slot slot = editor.load(SlotNumber{number});
    const bool is_free = slot.kind == format::SlotKind::free;
    // A slot that has had a file stays counted, so that its next file gets a new generation.
    if (!is_zero(bytes_of(slot))) header.slot_count = std::max(header.slot_count, number + 1);
    if (!is_free) ++header.file_count;
    if (!is_free && slot.attributes.is_protected()) ++header.protected_files;
    if (is_free && number < header.slot_count) free_slots.insert(SlotNumber{number});
  }
  return free_slots;
}

// Valid links are left as they are, since changing a block of slots may cost a copy for a snapshot.
void link_free_slots(Editor& editor, format::SuperblockHeader& header, std::set<SlotNumber> unlisted) {
  const auto add_from = [&](SlotNumber first) {
    if (unlisted.erase(first) == 0) return;
    for (SlotNumber number = first; number != SlotNumber::none;) {
      const format::Slot slot = editor.load(number);
      const bool goes_on = unlisted.erase(slot.next) > 0;
      editor.store(number, {.next = goes_on ? slot.next : header.free_slots, .generation = slot.generation});
      number = goes_on ? slot.next : SlotNumber::none;
    }
    header.free_slots = first;
  };
  add_from(load<format::SuperblockHeader>(editor.source(format::kSuperblockStart)->bytes).free_slots);
  while (!unlisted.empty()) add_from(*unlisted.rbegin());
}

// The freelist's own blocks come from the first free extent, so taking them may remove extents, but never splits one.
void write_freelist(Editor& editor, format::SuperblockHeader& header) {
  editor.spare_all_but(editor.used);
  const size_t width = editor.shape.freelist_extents;
  std::vector<BlockNumber> homes = {editor.allocate()};
  const size_t most_extents = editor.spare.extents().size();
  for (size_t gone = 0; homes.size() * width < most_extents - gone;) {
    gone += editor.spare.find_from(BlockNumber::none)->count == 1 ? 1 : 0;
    homes.push_back(editor.allocate());
  }
  // The extents are spread evenly, so that no freelist block is empty.
  const std::vector<Extent> extents = editor.spare.extents();
  ByteVector block(editor.shape.block_bytes);
  for (size_t i = homes.size(); i-- > 0;) {
    const size_t begin = extents.size() * i / homes.size();
    const size_t end = extents.size() * (i + 1) / homes.size();
    format::encode_freelist_block(block, std::span(extents).subspan(begin, end - begin), header.freelist);
    editor.write(homes[i], block);
    header.freelist = homes[i];
  }
  header.free_blocks = editor.spare.block_count();
}

}  // namespace

format::SuperblockHeader repair_slot_lists(Editor& editor) {
  format::SuperblockHeader header;
  link_free_slots(editor, header, count_slots(editor, header));
  if (editor.shape.has_tree && editor.load(format::kRootDirectory).attributes.is_protected()) ++header.protected_files;
  return header;
}

void repair_free_space(Editor& editor, format::SuperblockHeader header) {
  // The last commit may be replayed later, so it must hold no block that the repair wrote and then freed.
  editor.volume.commit();
  write_freelist(editor, header);
  ByteVector bytes = editor.volume.read_metadata(format::kSuperblockStart)->bytes;
  store(bytes, 0, header);
  editor.write(format::kSuperblockStart, bytes);
}

}  // namespace hwfs::check
