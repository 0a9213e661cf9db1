// The lists and totals that follow from the files: free slots, the freelist, and the superblock's header.
#include "core/check/mend.h"
#include "core/format/list_blocks.h"

namespace hwfs::check {
namespace {

void link_free_slots(Editor& editor, format::SuperblockHeader& header) {
  header.slot_count = raw(editor.shape.first_file_slot);
  for (uint32_t number = editor.slot_capacity(); number-- > raw(editor.shape.first_file_slot);) {
    const format::Slot slot = editor.load(SlotNumber{number});
    const bool is_free = slot.kind == format::SlotKind::free;
    // A slot that has had a file stays counted, so that its next file gets a new generation.
    if (!is_zero(bytes_of(slot))) header.slot_count = std::max(header.slot_count, number + 1);
    if (!is_free) ++header.file_count;
    if (!is_free || number >= header.slot_count) continue;
    editor.store(SlotNumber{number}, {.next = header.free_slots, .generation = slot.generation});
    header.free_slots = SlotNumber{number};
  }
}

// The list's own blocks come from the first free run, which may use runs up, and never splits one.
void write_freelist(Editor& editor, format::SuperblockHeader& header) {
  editor.spare_all_but(editor.used);
  const size_t width = editor.shape.freelist_runs;
  std::vector<BlockNumber> homes = {editor.allocate()};
  const size_t most_runs = editor.spare.runs().size();
  for (size_t gone = 0; homes.size() * width < most_runs - gone;) {
    gone += editor.spare.find_from(BlockNumber::none)->count == 1 ? 1 : 0;
    homes.push_back(editor.allocate());
  }
  // Spread evenly, no block is left empty.
  const std::vector<Run> runs = editor.spare.runs();
  ByteVector block(editor.shape.block_bytes);
  for (size_t i = homes.size(); i-- > 0;) {
    const size_t begin = runs.size() * i / homes.size();
    const size_t end = runs.size() * (i + 1) / homes.size();
    format::encode_freelist_block(block, std::span(runs).subspan(begin, end - begin), header.freelist);
    editor.write(homes[i], block);
    header.freelist = homes[i];
  }
  header.free_blocks = editor.spare.block_count();
}

}  // namespace

void mend_lists(Editor& editor) {
  format::SuperblockHeader header;
  link_free_slots(editor, header);
  // The last commit may be replayed later, so it must hold no block that the repair wrote and then freed.
  editor.volume.commit();
  write_freelist(editor, header);
  ByteVector bytes = editor.volume.read_metadata(format::kSuperblockStart)->bytes;
  store(bytes, 0, header);
  editor.write(format::kSuperblockStart, bytes);
}

}  // namespace hwfs::check
