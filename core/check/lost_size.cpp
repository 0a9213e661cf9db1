// A volume ends with its last block that is free or in use. Both are found by repairing its headers in memory.
#include "core/check/lost_label.h"
#include "core/check/overlay.h"
#include "core/check/repair_snapshots.h"
#include "core/check/repair_steps.h"
#include "core/format/list_blocks.h"
#include "core/volume/attach.h"

namespace hwfs::check {
namespace {

// Nothing unless the whole list can be read.
std::optional<BlockNumber> end_of_freelist(Editor& editor) {
  BlockNumber end = BlockNumber::none;
  BlockNumber address = load<format::SuperblockHeader>(editor.read(format::kSuperblockStart)->bytes).freelist;
  const bool is_whole = can_read([&] {
    for (BlockNumber listed_end = BlockNumber::none; address != BlockNumber::none;) {
      const volume::BlockRef block = editor.volume.read_metadata(address);
      const auto extents =
          format::decode_freelist_block(block->bytes, address, editor.shape, editor.volume.block_count());
      if (extents.empty() ? end != BlockNumber::none : extents[0].start < listed_end)
        fail_damaged("the freelist loops");
      if (!extents.empty()) listed_end = extents.back().end();
      end = std::max({end, address + 1, listed_end});
      address = format::link_of(block->bytes);
    }
  });
  return is_whole && end != BlockNumber::none ? std::optional(end) : std::nullopt;
}

BlockNumber end_of_files(Editor& editor) {
  SlotFile slot_file(editor);
  BlockNumber end = *std::ranges::max_element(editor.slot_blocks) + 1;
  const auto add = [&](const FileMap& map) {
    for (const Extent& extent : map.used_blocks()) end = std::max(end, extent.end());
  };
  for (const FileMap& map : slot_file.maps()) add(map);
  editor.for_each_slot([&](SlotNumber number, const format::Slot& slot) {
    if (slot.kind != format::SlotKind::free) add(read_map(editor, number, slot));
  });
  return end;
}

// A snapshot's second copies are allocated from the far end of the volume.
BlockNumber end_of_snapshots(Editor& editor) {
  Report unused;
  const CheckOptions options{.reads_data = false};
  Checker checker{editor.volume, unused, options};
  const CheckedSnapshots checked = check_snapshots(checker, false);
  keep_off_snapshots(editor, checked);
  return editor.kept.last().value_or(Extent{}).end();
}

}  // namespace

format::Layout infer_layout(device::Device& device, const format::Label& label) {
  const uint64_t most_bytes = std::min(device.geometry().size_bytes, format::Layout::largest_size_bytes(label));
  const format::Layout whole(label, round_down(most_bytes, label.block_bytes));
  Overlay overlay(device);
  RepairReport unused;
  repair_headers(overlay, label, unused, whole);
  const auto volume = volume::attach(overlay, label, {});
  Editor editor(*volume, unused);
  const BlockNumber snapshots_end = end_of_snapshots(editor);
  const std::optional<BlockNumber> listed_end = end_of_freelist(editor);
  const BlockNumber end = std::max({snapshots_end, end_of_files(editor), listed_end.value_or(BlockNumber::none)});

  const format::Label if_filling = format::with_size(label, whole.size_bytes());
  const bool may_fill_device =
      if_filling.journal_half_blocks == label.journal_half_blocks && if_filling.map_blocks == label.map_blocks;
  if (listed_end ? whole.block_count() == raw(end) : may_fill_device) return whole;
  const format::Layout grown = format::Layout(label, label.size_bytes).grown(label, whole.size_bytes());
  if (grown.block_count() == raw(end)) return grown;
  const uint64_t used_bytes = whole.offset_bytes(whole.homes_of(BlockNumber{raw(end) - 1}).home + 1);
  return {label, std::max(used_bytes, label.size_bytes)};
}

}  // namespace hwfs::check
