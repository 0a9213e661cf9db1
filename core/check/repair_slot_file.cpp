// The slot file, which every other step reads through.
#include "core/check/repair_steps.h"

namespace hwfs::check {

SlotFile::SlotFile(Editor& editor) : editor_(editor) {
  const format::Shape& shape = editor.shape;
  editor.slot_blocks.clear();
  for (uint32_t i = 0; i < shape.superblock_blocks; ++i) editor.slot_blocks.push_back(format::kSuperblockStart + i);

  std::vector<BlockNumber> chosen;
  for (const SlotNumber owner : shape.slot_file_owners()) {
    const std::vector<BlockNumber> blocks =
        maps_.emplace_back(read_map(editor, owner, editor.load(owner))).blocks(editor.volume.block_count());
    chosen.resize(std::max(chosen.size(), blocks.size()));
    for (size_t i = 0; i < blocks.size(); ++i) {
      if (!is_better(blocks[i], chosen[i])) continue;
      contents_.erase({chosen[i], 1});
      contents_.insert({blocks[i], 1});
      chosen[i] = blocks[i];
    }
  }
  while (!chosen.empty() && chosen.back() == BlockNumber::none) chosen.pop_back();
  editor.slot_blocks.insert(editor.slot_blocks.end(), chosen.begin(), chosen.end());

  const bool is_complete = std::ranges::any_of(shape.slot_file_owners(), [&](SlotNumber owner) {
    const format::Slot slot = editor.load(owner);
    return slot.kind == format::SlotKind::metadata && slot.length_bytes == contents_.block_count() * shape.block_bytes;
  });
  if (is_complete || !shape.has_checksums) return;
  find_lost_slots(editor);
  for (const BlockNumber block : std::span(editor.slot_blocks).subspan(shape.superblock_blocks)) {
    if (block != BlockNumber::none) contents_.include({block, 1});
  }
}

bool SlotFile::is_better(BlockNumber candidate, BlockNumber chosen) const {
  if (candidate == BlockNumber::none || has_block(contents_, candidate) || has_block(editor_.not_metadata, candidate))
    return false;
  const auto holds_slots = [&](BlockNumber address) {
    return can_read([&] {
      const volume::BlockRef block = editor_.volume.read_metadata(address);
      for (size_t at = 0; at < block->bytes.size(); at += editor_.shape.slot_bytes) {
        format::decode_slot(ConstBytes(block->bytes).subspan(at), {}, editor_.shape, editor_.volume.block_count());
      }
    });
  };
  return chosen == BlockNumber::none || (!holds_slots(chosen) && holds_slots(candidate));
}

void SlotFile::store() {
  const format::Shape& shape = editor_.shape;
  std::vector<BlockNumber>& blocks = editor_.slot_blocks;
  // So many gaps can only come from a corrupt pointer far past the end.
  if (std::cmp_greater(std::ranges::count(blocks, BlockNumber::none), editor_.spare.block_count() / 2)) {
    blocks.erase(std::ranges::find(blocks, BlockNumber::none), blocks.end());
  }
  for (size_t i = 0, lost_from = 0; i < blocks.size(); ++i) {
    if (editor_.read(blocks[i])) {
      lost_from = i + 1;
      continue;
    }
    editor_.note_change("{} are lost", lost_slots_text(shape, i, i + 1));
    if (lost_from < i) editor_.report.losses.pop_back();
    editor_.note_loss(Fault::slot_file, {}, lost_slots_text(shape, lost_from, i + 1));
    if (blocks[i] == BlockNumber::none) blocks[i] = editor_.allocate();
    editor_.write(blocks[i], ByteVector(shape.block_bytes));
  }
  const auto in_file = std::span(blocks).subspan(shape.superblock_blocks);
  for (size_t i = 0; i < maps_.size(); ++i) {
    maps_[i].set_blocks(in_file);
    write_map(editor_, shape.slot_file_owners()[i],
              {.length_bytes = in_file.size() * shape.block_bytes,
               .kind = format::SlotKind::metadata,
               .generation = editor_.load(shape.slot_file_owners()[i]).generation},
              maps_[i]);
  }
}

void SlotFile::grow() {
  editor_.slot_blocks.push_back(editor_.add_block());
  store();
}

}  // namespace hwfs::check
