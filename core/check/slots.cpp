// The superblock, the slot file, every slot, and the lists that run through the slots.
#include <sys/stat.h>

#include <climits>

#include "core/check/survey.h"
#include "core/format/directory.h"
#include "core/format/extended_attributes.h"

namespace hwfs::check {
namespace {

using format::Orphan;
using format::Slot;
using format::SlotKind;

Slot decode_at(const Survey& survey, ConstBytes block, SlotNumber number) {
  const size_t offset = size_t{raw(number) % survey.shape.slots_per_block} * survey.shape.slot_bytes;
  return format::decode_slot(block.subspan(offset), number, survey.shape, survey.volume.block_count());
}

// The blocks that hold slots: the superblock's, and then the slot file's.
std::vector<BlockNumber> find_slot_blocks(Survey& survey, ConstBytes first_block) {
  const auto walk = [&](SlotNumber number, Ownership ownership) {
    Contents contents;
    survey.attempt(Fault::slot_file, number, [&] {
      const Slot slot = decode_at(survey, first_block, number);
      if (slot.kind != SlotKind::metadata) fail_damaged("it is not the slot file");
      contents = walk_file(survey, number, slot, ownership);
    });
    return contents.blocks;
  };
  std::vector<BlockNumber> blocks = walk(format::kSlotFile, Ownership::owns_contents);
  if (survey.shape.is_posix()) {
    const std::vector<BlockNumber> shadow = walk(format::kSlotFileShadow, Ownership::shares_contents);
    if (shadow != blocks) survey.add(Fault::slot_file, {}, "the slot file's two sets of pointers differ");
    if (shadow.size() > blocks.size()) blocks = shadow;
  }
  for (uint32_t i = survey.shape.superblock_blocks; i-- > 0;)
    blocks.insert(blocks.begin(), format::kSuperblockStart + i);
  return blocks;
}

void check_contents(Survey& survey, SlotNumber number, const Slot& slot, Contents contents) {
  const uint32_t type = survey.slots[raw(number)].type;
  if ((type != 0 && !format::is_file_type(type)) || (type == S_IFREG) != (slot.kind == SlotKind::data)) {
    survey.add(Fault::slot, number, "its type and its kind disagree");
  } else if (type == S_IFDIR) {
    if (slot.length_bytes % format::kSectionBytes != 0)
      survey.add(Fault::length, number, "its length is no directory's");
    survey.directories[number] = std::move(contents);
  } else if (type != S_IFREG && slot.orphan != Orphan::unlinked) {
    survey.attempt(Fault::metadata, number, [&] {
      if (type == 0)
        format::decode_extended_attributes(read_whole(survey.volume, contents, format::kLargestAttributeFileBytes));
      if (type != 0) read_whole(survey.volume, contents, type == S_IFLNK ? PATH_MAX - 1 : 0);
      const int targets = (slot.attributes.short_target[0] != 0 ? 1 : 0) + (slot.length_bytes > 0 ? 1 : 0);
      if (type == S_IFLNK && targets != 1) fail_damaged("it is a symbolic link without one target");
    });
  }
}

void check_slot(Survey& survey, SlotNumber number, ConstBytes block) {
  Slot slot;
  if (!survey.attempt(Fault::slot, number, [&] { slot = decode_at(survey, block, number); })) return;
  const bool is_posix = survey.shape.is_posix();
  survey.slots[raw(number)] = {.readable = true,
                               .kind = slot.kind,
                               .orphan = slot.orphan,
                               .type = is_posix ? slot.attributes.mode & S_IFMT : S_IFREG,
                               .link_count = slot.attributes.link_count,
                               .parent = slot.attributes.parent,
                               .attribute_file = slot.attribute_file,
                               .next = slot.next};
  if (slot.kind == SlotKind::free) return;
  if (!is_posix && slot.orphan != Orphan::unlinked) survey.classic_names.emplace_back(slot.name, number);
  check_contents(survey, number, slot, walk_file(survey, number, slot));
}

bool is_file_slot(const Survey& survey, SlotNumber number) {
  return number >= survey.shape.first_file_slot && raw(number) < survey.slots.size();
}

template <class Belongs>
void check_list(Survey& survey, SlotNumber number, std::string_view name, Belongs belongs) {
  while (number != SlotNumber::none) {
    SlotSummary* slot = raw(number) < survey.slots.size() ? &survey.slots[raw(number)] : nullptr;
    if (slot == nullptr || !slot->readable || slot->listed || !belongs(*slot)) {
      return survey.add(Fault::slot_list, {}, "the {} list is broken at slot {}", name, number);
    }
    slot->listed = true;
    number = slot->next;
  }
  const auto missing = std::ranges::count_if(
      survey.slots, [&](const SlotSummary& slot) { return slot.readable && belongs(slot) && !slot.listed; });
  if (missing > 0) survey.add(Fault::slot_list, {}, "{} slots are missing from the {} list", missing, name);
}

void check_attribute_files(Survey& survey) {
  for (uint32_t number = 0; number < survey.slots.size(); ++number) {
    const SlotNumber target = survey.slots[number].attribute_file;
    if (!survey.slots[number].in_use() || target == SlotNumber::none) continue;
    SlotSummary* file = is_file_slot(survey, target) ? &survey.slots[raw(target)] : nullptr;
    if (file == nullptr || !file->in_use() || file->type != 0 || file->orphan != Orphan::no ||
        file->attribute_file != SlotNumber::none || file->references++ > 0) {
      survey.add(Fault::attribute_file, SlotNumber{number}, "its extended attributes are not in slot {}", target);
    }
  }
}

void check_totals(Survey& survey) {
  check_list(survey, survey.header.free_slots, "free-slot", [](const SlotSummary& slot) { return !slot.in_use(); });
  check_list(survey, survey.header.orphans, "orphan",
             [](const SlotSummary& slot) { return slot.in_use() && slot.orphan != Orphan::no; });
  const auto files = std::span(survey.slots).subspan(raw(survey.shape.first_file_slot));
  const auto in_use = std::ranges::count_if(files, &SlotSummary::in_use);
  if (!std::ranges::all_of(files, &SlotSummary::readable) || in_use == survey.header.file_count) return;
  // With no checksum to fail, a wiped block of slots shows only here, and the blocks of its files look merely leaked.
  const bool are_lost =
      !survey.shape.is_posix() && survey.volume.state().dirty == 0 && in_use < survey.header.file_count;
  survey.add(are_lost ? Fault::slot_file : Fault::totals, {}, "there are {} files, and the superblock counts {}{}",
             in_use, survey.header.file_count, are_lost ? "; the slots of the others are lost" : "");
}

}  // namespace

ByteVector read_whole(volume::Volume& volume, const Contents& contents, size_t largest_bytes) {
  if (contents.length_bytes > largest_bytes) fail_damaged("it is too long for what it holds");
  ByteVector bytes;
  for (size_t index = 0; bytes.size() < contents.length_bytes; ++index) {
    const volume::BlockRef block = volume.read_metadata(contents.blocks[index]);
    bytes.insert(bytes.end(), block->bytes.begin(), block->bytes.end());
  }
  bytes.resize(contents.length_bytes);
  return bytes;
}

bool check_slots(Survey& survey) {
  const format::Shape& shape = survey.shape;
  volume::BlockRef block;
  const bool has_header = survey.attempt(Fault::superblock, {}, [&] {
    block = survey.volume.read_metadata(format::kSuperblockStart);
    survey.header = format::decode_superblock_header(block->bytes, shape, survey.volume.block_count());
  });
  if (!has_header) return false;
  const std::vector<BlockNumber> blocks = find_slot_blocks(survey, block->bytes);
  survey.slots.resize(std::min<uint64_t>(survey.header.slot_count, blocks.size() * shape.slots_per_block));
  if (survey.slots.size() < survey.header.slot_count) survey.add(Fault::slot_file, {}, "the slot file is too short");

  for (uint64_t index = 0; index < blocks.size(); ++index) {
    const uint64_t first = index * shape.slots_per_block;
    survey.show_progress();
    try {
      block = survey.volume.read_metadata(blocks[index]);
    } catch (const Error& error) {
      survey.add(Fault::slot_file, {}, "slots {} to {} cannot be read: {}", first, first + shape.slots_per_block - 1,
                 error.what());
      continue;
    }
    for (uint64_t number = first; number < std::min<uint64_t>(first + shape.slots_per_block, survey.slots.size());
         ++number) {
      const auto slot = static_cast<SlotNumber>(number);
      if (is_file_slot(survey, slot) || (shape.is_posix() && slot == format::kRootDirectory))
        check_slot(survey, slot, block->bytes);
    }
  }
  check_attribute_files(survey);
  check_totals(survey);
  return true;
}

}  // namespace hwfs::check
