// The superblock, the slot file, every slot, and the lists that run through the slots.
#include <sys/stat.h>

#include <climits>

#include "core/check/checker.h"
#include "core/format/directory.h"
#include "core/format/extended_attributes.h"

namespace hwfs::check {
namespace {

using format::Orphan;
using format::Slot;
using format::SlotKind;

Slot decode_at(const Checker& checker, ConstBytes block, SlotNumber number) {
  const size_t offset = size_t{raw(number) % checker.shape.slots_per_block} * checker.shape.slot_bytes;
  return format::decode_slot(block.subspan(offset), number, checker.shape, checker.volume.block_count());
}

// The blocks that hold slots: the superblock's, and then the slot file's.
std::vector<BlockNumber> find_slot_blocks(Checker& checker, ConstBytes first_block) {
  const auto walk = [&](SlotNumber number, Ownership ownership) {
    Contents contents;
    checker.attempt(Fault::slot_file, number, [&] {
      const Slot slot = decode_at(checker, first_block, number);
      if (slot.kind != SlotKind::metadata) fail_damaged("it is not the slot file");
      contents = walk_file(checker, number, slot, ownership);
    });
    return contents.blocks;
  };
  std::vector<BlockNumber> blocks = walk(format::kSlotFile, Ownership::owns_contents);
  if (checker.shape.has_slot_file_shadow) {
    const std::vector<BlockNumber> shadow = walk(format::kSlotFileShadow, Ownership::shares_contents);
    if (shadow != blocks) checker.add(Fault::slot_file, {}, "the slot file's two sets of pointers differ");
    if (shadow.size() > blocks.size()) blocks = shadow;
  }
  for (uint32_t i = checker.shape.superblock_blocks; i-- > 0;)
    blocks.insert(blocks.begin(), format::kSuperblockStart + i);
  return blocks;
}

void check_contents(Checker& checker, SlotNumber number, const Slot& slot, Contents contents) {
  const uint32_t type = checker.slots[raw(number)].type;
  if ((type != 0 && !format::is_file_type(type)) || (type == S_IFREG) != (slot.kind == SlotKind::data)) {
    checker.add(Fault::slot, number, "its type and its kind disagree");
  } else if (type == S_IFDIR) {
    if (slot.length_bytes % format::kSectionBytes != 0)
      checker.add(Fault::length, number, "its length is no directory's");
    checker.directories[number] = std::move(contents);
  } else if (type != S_IFREG && slot.orphan != Orphan::unlinked) {
    const bool is_whole = checker.attempt(Fault::metadata, number, [&] {
      if (type == 0)
        format::decode_extended_attributes(read_whole(checker.read, contents, format::kLargestAttributeFileBytes));
      if (type != 0) read_whole(checker.read, contents, type == S_IFLNK ? PATH_MAX - 1 : 0);
      const int targets = (slot.attributes.short_target[0] != 0 ? 1 : 0) + (slot.length_bytes > 0 ? 1 : 0);
      if (type == S_IFLNK && targets != 1) fail_damaged("it is a symbolic link without one target");
    });
    if (is_whole) return;
    checker.lose(type == 0 ? kLostAttributes : kLostFile);
    if (type == 0) checker.report.losses.back().slot = slot.attributes.parent;
  }
}

void check_slot(Checker& checker, SlotNumber number, ConstBytes block) {
  Slot slot;
  if (!checker.attempt(Fault::slot, number, [&] { slot = decode_at(checker, block, number); })) return;
  checker.slots[raw(number)] = {.readable = true,
                                .kind = slot.kind,
                                .orphan = slot.orphan,
                                .is_protected = slot.attributes.is_protected(),
                                .type = checker.shape.has_attributes ? slot.attributes.mode & S_IFMT : S_IFREG,
                                .link_count = slot.attributes.link_count,
                                .parent = slot.attributes.parent,
                                .attribute_file = slot.attribute_file,
                                .next = slot.next};
  if (slot.kind == SlotKind::free) return;
  if (!checker.shape.has_tree && slot.orphan != Orphan::unlinked) checker.classic_names.emplace_back(slot.name, number);
  check_contents(checker, number, slot, walk_file(checker, number, slot));
}

bool is_file_slot(const Checker& checker, SlotNumber number) {
  return number >= checker.shape.first_file_slot && raw(number) < checker.slots.size();
}

template <class Belongs>
void check_list(Checker& checker, SlotNumber number, std::string_view name, Belongs belongs) {
  while (number != SlotNumber::none) {
    SlotSummary* slot = raw(number) < checker.slots.size() ? &checker.slots[raw(number)] : nullptr;
    if (slot == nullptr || !slot->readable || slot->listed || !belongs(*slot)) {
      return checker.add(Fault::slot_list, {}, "the {} list is broken at slot {}", name, number);
    }
    slot->listed = true;
    number = slot->next;
  }
  const auto missing = std::ranges::count_if(
      checker.slots, [&](const SlotSummary& slot) { return slot.readable && belongs(slot) && !slot.listed; });
  if (missing > 0) checker.add(Fault::slot_list, {}, "{} slots are missing from the {} list", missing, name);
}

void check_attribute_files(Checker& checker) {
  for (uint32_t number = 0; number < checker.slots.size(); ++number) {
    const SlotNumber target = checker.slots[number].attribute_file;
    if (!checker.slots[number].in_use() || target == SlotNumber::none) continue;
    SlotSummary* file = is_file_slot(checker, target) ? &checker.slots[raw(target)] : nullptr;
    if (file == nullptr || !file->in_use() || file->type != 0 || file->orphan != Orphan::no ||
        file->attribute_file != SlotNumber::none || file->references++ > 0) {
      checker.add(Fault::attribute_file, SlotNumber{number}, "its extended attributes are not in slot {}", target);
    }
  }
}

void check_totals(Checker& checker) {
  check_list(checker, checker.header.free_slots, "free-slot", [](const SlotSummary& slot) { return !slot.in_use(); });
  check_list(checker, checker.header.orphans, "orphan",
             [](const SlotSummary& slot) { return slot.in_use() && slot.orphan != Orphan::no; });
  const auto files = std::span(checker.slots).subspan(raw(checker.shape.first_file_slot));
  const auto in_use = std::ranges::count_if(files, &SlotSummary::in_use);
  if (!std::ranges::all_of(files, &SlotSummary::readable) || in_use == checker.header.file_count) return;
  // Classic has no checksums, so a wiped block of slots shows only in this count. Elsewhere its files' blocks merely
  // look leaked.
  const bool are_lost =
      !checker.shape.has_checksums && checker.volume.state().dirty == 0 && in_use < checker.header.file_count;
  checker.add(are_lost ? Fault::slot_file : Fault::totals, {}, "there are {} files, and the superblock counts {}{}",
              in_use, checker.header.file_count, are_lost ? "; the slots of the others are lost" : "");
}

void check_protected_files(Checker& checker) {
  const auto count = std::ranges::count_if(checker.slots, &SlotSummary::is_protected);
  if (count == checker.header.protected_files) return;
  checker.add(Fault::totals, {}, "{} files are immutable or append-only, and the superblock counts {}", count,
              checker.header.protected_files);
}

}  // namespace

std::string lost_slots_text(const format::Shape& shape, uint64_t first_block, uint64_t end_block) {
  return fmt::format("the files in slots {} to {}", first_block * shape.slots_per_block,
                     end_block * shape.slots_per_block - 1);
}

ByteVector read_whole(const MetadataSource& read, const Contents& contents, size_t largest_bytes) {
  if (contents.length_bytes > largest_bytes) fail_damaged("it is too long for what it holds");
  ByteVector bytes;
  for (size_t index = 0; bytes.size() < contents.length_bytes; ++index) {
    const volume::BlockRef block = read(contents.blocks[index]);
    bytes.insert(bytes.end(), block->bytes.begin(), block->bytes.end());
  }
  bytes.resize(contents.length_bytes);
  return bytes;
}

bool check_slots(Checker& checker) {
  const format::Shape& shape = checker.shape;
  volume::BlockRef block;
  const bool has_header = checker.attempt(Fault::superblock, {}, [&] {
    block = checker.read(format::kSuperblockStart);
    checker.header = format::decode_superblock_header(block->bytes, shape, checker.volume.block_count());
  });
  if (!has_header) return false;
  const std::vector<BlockNumber> blocks = find_slot_blocks(checker, block->bytes);
  checker.slots.resize(std::min<uint64_t>(checker.header.slot_count, blocks.size() * shape.slots_per_block));
  if (checker.slots.size() < checker.header.slot_count) checker.add(Fault::slot_file, {}, "the slot file is too short");

  for (uint64_t index = 0, unreadable_from = 0; index < blocks.size(); ++index) {
    const uint64_t first = index * shape.slots_per_block;
    checker.show_progress();
    try {
      block = checker.read(blocks[index]);
    } catch (const Error& error) {
      checker.add(Fault::slot_file, {}, "slots {} to {} cannot be read: {}", first, first + shape.slots_per_block - 1,
                  error.what());
      // Adjacent blocks make one loss.
      if (unreadable_from < index) checker.report.losses.pop_back();
      checker.lose(lost_slots_text(shape, unreadable_from, index + 1));
      continue;
    }
    unreadable_from = index + 1;
    for (uint64_t number = first; number < std::min<uint64_t>(first + shape.slots_per_block, checker.slots.size());
         ++number) {
      const auto slot = static_cast<SlotNumber>(number);
      if (is_file_slot(checker, slot) || shape.is_root(slot)) check_slot(checker, slot, block->bytes);
    }
  }
  check_attribute_files(checker);
  check_totals(checker);
  check_protected_files(checker);
  return true;
}

}  // namespace hwfs::check
