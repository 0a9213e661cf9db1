// Every slot, and the blocks that it leads to. A first pass learns who points where, and a second one repairs.
#include <sys/stat.h>

#include <climits>

#include "core/check/repair_steps.h"
#include "core/format/directory.h"
#include "core/format/extended_attributes.h"

namespace hwfs::check {
namespace {

using format::Orphan;
using format::Slot;
using format::SlotKind;

// Marking a range as lost takes inode blocks. A file may get this many more of them than its size would explain.
constexpr uint64_t kMostBlocksOfMarks = 1024;

uint32_t type_of(const Slot& slot) { return slot.attributes.mode & S_IFMT; }

// Makes the slot's own fields agree with each other. Returns false if it holds no file that should stay.
bool correct_fields(Slot& slot, SlotNumber number, const format::Shape& shape) {
  format::Attributes& attributes = slot.attributes;
  if (shape.is_root(number)) {
    if (!S_ISDIR(attributes.mode)) attributes.mode = S_IFDIR | 0755;
    attributes.link_count = std::max(attributes.link_count, 2U);
    slot.kind = SlotKind::metadata;
  }
  if (slot.kind == SlotKind::free || (slot.orphan == Orphan::unlinked && attributes.link_count == 0)) return false;
  if (!shape.has_attributes) return std::exchange(slot.kind, SlotKind::data) <= SlotKind::metadata;
  if (slot.kind == SlotKind::data && !format::is_file_type(type_of(slot))) attributes.mode = S_IFREG | 0600;
  slot.kind = type_of(slot) == S_IFREG ? SlotKind::data : SlotKind::metadata;
  for (format::StoredTime* time : {&attributes.accessed, &attributes.modified, &attributes.changed, &attributes.born}) {
    if (time->get().nanoseconds >= 1'000'000'000) *time = format::Time{time->get().seconds};
  }
  return type_of(slot) == 0 || format::is_file_type(type_of(slot));
}

// Of two claims to one block, the greater weight wins. A corrupt pointer seldom continues an extent, so longer extents
// weigh more.
struct Claim {
  uint64_t weight = 0;
  SlotNumber slot = SlotNumber::none;
  uint64_t index = 0;
};
constexpr Claim kClaimOfStructure{UINT64_MAX};

class FileRepairer {
 public:
  FileRepairer(Editor& editor, const volume::ExtentSet& bad_data)
      : editor_(editor),
        shape_(editor.shape),
        bad_data_(bad_data),
        bad_metadata_(editor.not_metadata),
        slot_file_(editor) {
    add_all(bad_data_, editor.off_limits);
    add_all(bad_metadata_, bad_data);
    add_all(bad_metadata_, editor.unreadable);  // A directory gets a new block, so the old one stays an error.
  }

  void run() {
    find_contested_blocks();
    if (!contested_.empty()) weigh_claims();
    for (FileMap& map : slot_file_.maps()) move_shared_pointer_blocks(map);
    for (BlockNumber& block : editor_.slot_blocks) {
      if (!shape_.has_checksums && has_block(contested_, block)) block = editor_.add_block(block);
    }
    slot_file_.store();
    editor_.for_each_slot([&](SlotNumber number, Slot slot) {
      if (!correct_fields(slot, number, shape_) || !repair(number, slot)) {
        if (editor_.load(number).kind != SlotKind::free) editor_.store(number, {.generation = slot.generation});
      }
    });
    editor_.spare_all_but(editor_.used);
  }

 private:
  template <class Visit>
  void for_each_map(Visit visit) {
    uint64_t pointer_blocks = 0;
    editor_.for_each_slot([&](SlotNumber number, Slot slot) {
      if (!correct_fields(slot, number, shape_)) return;
      const FileMap map = read_map(editor_, number, slot);
      // Classic files can all share one long chain, and following it for each would take for ever.
      pointer_blocks += map.inodes.size() + map.lists.size();
      if (pointer_blocks > uint64_t{4} * editor_.volume.block_count())
        fail_damaged("too many files share their inode blocks");
      visit(number, map);
    });
  }

  void find_contested_blocks() {
    volume::ExtentSet claimed = slot_file_.contents();
    std::vector<BlockNumber> rejected;
    const auto claim_all = [&](SlotNumber /*number*/, const FileMap& map) {
      for (Extent rest : map.used_blocks()) {
        while (rest.count > 0) {
          const auto [part, is_claimed] = claimed.leading_part(rest);
          (is_claimed ? contested_ : claimed).include(part);
          rest = rest.after(part.count);
        }
      }
      rejected.insert(rejected.end(), map.rejected.begin(), map.rejected.end());
    };
    for (FileMap& map : slot_file_.maps()) {
      map.extents.clear();
      claim_all(format::kSlotFile, map);
    }
    for_each_map(claim_all);
    editor_.spare_all_but(claimed);
    for (const BlockNumber block : rejected) editor_.spare.erase({block, 1});
  }

  void weigh_claims() {
    const auto offer = [&](BlockNumber block, const Claim& claim) {
      if (has_block(contested_, block) && claim.weight > winners_[block].weight) winners_[block] = claim;
    };
    const auto offer_all = [&](SlotNumber number, const FileMap& map) {
      for (const BlockNumber block : map.pointer_blocks()) {
        if (shape_.has_checksums) offer(block, kClaimOfStructure);
      }
      for (const FileExtent& extent : map.extents) {
        for (uint32_t i = 0; extent.first.has_block() && i < extent.count; ++i) {
          offer(extent.first.block + i, {extent.count, number, extent.index + i});
        }
      }
    };
    for (const BlockNumber block : editor_.slot_blocks) {
      if (shape_.has_checksums) offer(block, kClaimOfStructure);
    }
    for (const FileMap& map : slot_file_.maps()) offer_all(format::kSlotFile, map);
    for_each_map(offer_all);
  }

  // A pointer block is rewritten in place, which must not harm what may be another file's.
  void move_shared_pointer_blocks(FileMap& map) {
    const volume::ExtentSet& shared = shape_.has_checksums ? slot_file_.contents() : contested_;
    for (FileMap::Places* places : {&map.inodes, &map.lists}) {
      std::erase_if(*places, [&](const auto& place) { return has_block(shared, place.second); });
    }
  }

  bool repair(SlotNumber number, Slot& slot) {
    FileMap map = read_map(editor_, number, slot);
    if (slot.orphan == Orphan::truncating) map.cut_at(divide_up(slot.length_bytes, shape_.block_bytes));
    move_shared_pointer_blocks(map);
    for (const FileExtent& extent : std::exchange(map.extents, {}))
      keep_what_is_good(number, extent, slot.kind == SlotKind::data ? bad_data_ : bad_metadata_, map);
    if (slot.kind == SlotKind::data) {
      fit_length(number, slot, map);
      note_zeroed_ranges(number, slot, map);
    } else if (type_of(slot) == S_IFDIR) {
      if (!std::ranges::all_of(map.extents, [](const FileExtent& extent) { return extent.first.is_written(); }))
        editor_.note_loss(Fault::pointer_chain, number, kLostNames);
      fill_directory(slot, map);
    } else if (!is_whole(slot, map)) {
      editor_.note_change("the {} in slot {} could not be saved",
                          type_of(slot) == 0 ? "extended attributes" : "symbolic link", number);
      return false;
    }
    slot.orphan = Orphan::no;
    slot.next = SlotNumber::none;
    write_map(editor_, number, slot, map);
    return true;
  }

  void keep_what_is_good(SlotNumber number, const FileExtent& extent, const volume::ExtentSet& bad, FileMap& map) {
    if (!extent.first.has_block() || (!has_any(bad, extent.blocks()) && !has_any(contested_, extent.blocks()))) {
      return map.append(extent.index, extent.first, extent.count);
    }
    for (uint64_t index = extent.index; index < extent.end(); ++index) {
      format::Pointer pointer = extent.pointer_at(index);
      const auto winner = winners_.find(pointer.block);
      const bool is_anothers =
          winner != winners_.end() && (winner->second.slot != number || winner->second.index != index);
      if (is_anothers && !shape_.has_pointer_marks) {
        // A classic file cannot mark a block as lost, so it gets a copy: that may be right, and zeros cannot be.
        pointer = {editor_.spare.block_count() > shape_.reserve_blocks(0) ? editor_.add_block(pointer.block)
                                                                          : BlockNumber::none};
        if (pointer.is_hole()) map.note_zeroed(index, index + 1);
      } else if (is_anothers || has_block(bad, pointer.block)) {
        pointer = pointer.is_written() ? kLost : format::Pointer{};
      }
      map.append(index, pointer);
    }
  }

  void note_zeroed_ranges(SlotNumber number, const Slot& slot, const FileMap& map) {
    for (const auto& [begin, end] : map.zeroed) {
      const uint64_t begin_bytes = begin * shape_.block_bytes;
      const uint64_t end_bytes = std::min(end * shape_.block_bytes, slot.length_bytes);
      if (begin_bytes >= end_bytes) continue;
      editor_.note_change("/{}: bytes {} to {} are lost, and now read as zeros", field_text(slot.name), begin_bytes,
                          end_bytes - 1);
      editor_.note_loss(Fault::data, number,
                        fmt::format("bytes {} to {}, which now read as zeros", begin_bytes, end_bytes - 1));
    }
  }

  void fit_length(SlotNumber number, Slot& slot, FileMap& map) {
    if (slot.length_bytes > shape_.largest_file_bytes() ||
        map.written_end() > divide_up(slot.length_bytes, shape_.block_bytes)) {
      slot.length_bytes = map.written_end() * shape_.block_bytes;
    }
    const uint64_t end = divide_up(slot.length_bytes, shape_.block_bytes);
    uint64_t affordable =
        map.inodes.size() + std::min<uint64_t>(editor_.spare.block_count() / 2,
                                               kMostBlocksOfMarks + slot.block_count / shape_.inode_pointers);
    for (FileExtent extent : std::exchange(map.extents, {})) {
      if (extent.first.is_lost()) {
        if (extent.index >= end) continue;
        extent.count = std::min(extent.end(), end) - extent.index;
        if (extent.count / shape_.inode_pointers > affordable) return cut_short(number, slot, extent.index);
        affordable -= extent.count / shape_.inode_pointers;
      }
      map.append(extent.index, extent.first, extent.count);
    }
  }

  // The new length is stored before the chain is cut, or a power cut could turn the lost range into a hole.
  void cut_short(SlotNumber number, Slot& slot, uint64_t index) {
    slot.length_bytes = index * shape_.block_bytes;
    slot.orphan = Orphan::truncating;
    editor_.store(number, slot);
    editor_.note_change("the file in slot {} now ends at byte {}: the range lost after that is too long to mark",
                        number, slot.length_bytes);
    editor_.note_loss(Fault::pointer_chain, number,
                      fmt::format("all from byte {} on, where it now ends", slot.length_bytes));
  }

  // A directory may not have holes. Empty blocks fill them or, if there are too many, the later blocks move up.
  void fill_directory(Slot& slot, FileMap& map) {
    std::vector<BlockNumber> blocks;
    for (const FileExtent& extent : map.extents) {
      if (!extent.first.is_written()) continue;
      if (extent.index - blocks.size() <= editor_.spare.block_count() / 2) {
        while (blocks.size() < extent.index) blocks.push_back(editor_.add_block());
      }
      for (uint32_t i = 0; i < extent.count; ++i) blocks.push_back(extent.first.block + i);
    }
    map.set_blocks(blocks);
    if (slot.length_bytes % format::kSectionBytes != 0 ||
        divide_up(slot.length_bytes, shape_.block_bytes) != blocks.size()) {
      slot.length_bytes = blocks.size() * shape_.block_bytes;
    }
  }

  // A symbolic link or a set of extended attributes is of use only if it is all there. Special files hold nothing.
  bool is_whole(Slot& slot, FileMap& map) {
    const uint32_t type = type_of(slot);
    const bool has_short_target = type == S_IFLNK && slot.attributes.short_target[0] != 0;
    if (has_short_target || (type != 0 && type != S_IFLNK)) slot.length_bytes = 0;
    if (slot.length_bytes > (type == 0 ? format::kLargestAttributeFileBytes : PATH_MAX - 1)) return false;
    const std::vector<BlockNumber> blocks = map.blocks(divide_up(slot.length_bytes, shape_.block_bytes));
    map.set_blocks(blocks);
    if (blocks.size() * shape_.block_bytes < slot.length_bytes) return false;
    if (type == S_IFLNK && !has_short_target && slot.length_bytes == 0) return false;
    return can_read([&] {
      const ByteVector bytes = read_whole(editor_.source, {slot.length_bytes, blocks}, slot.length_bytes);
      if (type == 0) format::decode_extended_attributes(bytes);
    });
  }

  Editor& editor_;
  const format::Shape& shape_;
  volume::ExtentSet bad_data_;
  volume::ExtentSet bad_metadata_;
  SlotFile slot_file_;
  volume::ExtentSet contested_;
  std::unordered_map<BlockNumber, Claim> winners_;
};

}  // namespace

void repair_files(Editor& editor, const volume::ExtentSet& bad_data) { FileRepairer(editor, bad_data).run(); }

}  // namespace hwfs::check
