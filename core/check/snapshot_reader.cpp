#include "core/check/snapshot_reader.h"

#include "core/format/list_blocks.h"

namespace hwfs::check {

void TreeBlocks::add(Extent extent, ExtentSet& kind) {
  has_overlap |= has_any(all, extent);
  all.include(extent);
  kind.include(extent);
}

SnapshotReader::SnapshotReader(volume::Volume& volume, snapshot::Catalog& catalog, SnapshotId id)
    : read(std::bind_front(&snapshot::Catalog::read, &catalog, id)), volume_(volume), shape_(volume.shape()) {
  const volume::BlockRef first = read(format::kSuperblockStart);
  format::decode_superblock_header(first->bytes, shape_, volume.block_count());
  for (const SlotNumber owner : shape_.slot_file_owners()) {
    const FileMap map = read_map(volume, read, owner, load_slot(owner, first));
    const std::vector<BlockNumber> blocks = map.blocks(volume.block_count());
    slot_blocks_.resize(std::max(slot_blocks_.size(), blocks.size()));
    for (size_t i = 0; i < blocks.size(); ++i) {
      if (slot_blocks_[i] == BlockNumber::none) slot_blocks_[i] = blocks[i];
    }
    for (const Extent& extent : map.used_blocks()) slot_file_.include(extent);
    for (const BlockNumber block : map.rejected) slot_file_.include({block, 1});
  }
  for (uint32_t i = shape_.superblock_blocks; i-- > 0;)
    slot_blocks_.insert(slot_blocks_.begin(), format::kSuperblockStart + i);
}

format::Slot SnapshotReader::load_slot(SlotNumber number, const volume::BlockRef& block) const {
  format::Slot slot;
  const size_t offset = size_t{raw(number) % shape_.slots_per_block} * shape_.slot_bytes;
  if (block) {
    code_of([&] {
      slot = format::decode_slot(ConstBytes(block->bytes).subspan(offset), number, shape_, volume_.block_count());
    });
  }
  return slot;
}

std::set<SlotNumber> SnapshotReader::files_unlike(const SnapshotReader& other, const ExtentSet& copied) const {
  std::set<SlotNumber> files;
  for (size_t index = 0; index < std::max(slot_blocks_.size(), other.slot_blocks_.size()); ++index) {
    if (slot_block(index) == other.slot_block(index) && !has_block(copied, slot_block(index))) continue;
    const std::array blocks = {try_read(slot_block(index)), other.try_read(other.slot_block(index))};
    for (size_t place = 0; place < shape_.slots_per_block; ++place) {
      const auto number = static_cast<SlotNumber>(index * shape_.slots_per_block + place);
      const std::array slots = {load_slot(number, blocks[0]), load_slot(number, blocks[1])};
      if (as_text(bytes_of(slots[0])) != as_text(bytes_of(slots[1]))) files.insert(number);
    }
  }
  for (const Extent& extent : copied.extents()) {
    for (uint32_t i = 0; i < extent.count; ++i) {
      for (const volume::BlockRef& block : {try_read(extent.start + i), other.try_read(extent.start + i)}) {
        const auto header = block ? load<format::PointerHeader>(block->bytes) : format::PointerHeader{};
        if (header.magic == format::kInodeMagic || header.magic == format::kDoubleIndirectMagic)
          files.insert(header.owner);
      }
    }
  }
  return files;
}

std::set<SlotNumber> SnapshotReader::all_files() const {
  std::set<SlotNumber> files;
  for (uint64_t number = 0; number < slot_blocks_.size() * shape_.slots_per_block; ++number)
    files.insert(files.end(), static_cast<SlotNumber>(number));
  return files;
}

TreeBlocks SnapshotReader::blocks_of(const std::set<SlotNumber>& files) const {
  TreeBlocks blocks{.all = slot_file_, .structure = slot_file_};
  volume::BlockRef slots;
  for (const SlotNumber number : files) {
    if (number < shape_.first_file_slot && !shape_.is_root(number)) continue;
    const BlockNumber address = slot_block(raw(number) / shape_.slots_per_block);
    if (!slots || slots->number != address) slots = try_read(address);
    const format::Slot slot = load_slot(number, slots);
    if (slot.kind == format::SlotKind::free) continue;
    const FileMap map = read_map(volume_, read, number, slot);
    // The chain and the double-indirect list may both lead to a block that is lost.
    std::set<BlockNumber> pointer_blocks(map.rejected.begin(), map.rejected.end());
    for (const BlockNumber block : map.pointer_blocks()) pointer_blocks.insert(block);
    for (const BlockNumber block : pointer_blocks) blocks.add({block, 1}, blocks.structure);
    for (const FileExtent& extent : map.extents) {
      ExtentSet& written = slot.kind == format::SlotKind::data ? blocks.written : blocks.contents;
      if (extent.first.has_block()) blocks.add(extent.blocks(), extent.first.is_written() ? written : blocks.unwritten);
    }
  }
  return blocks;
}

}  // namespace hwfs::check
