#include "core/check/file_map.h"

#include <ranges>
#include <set>

#include "core/format/list_blocks.h"

namespace hwfs::check {
namespace {

using format::kDoubleIndirectMagic;
using format::kEndOfAnyFile;
using format::kInodeMagic;
using format::Pointer;
using Places = FileMap::Places;

constexpr BlockNumber kNone = BlockNumber::none;

class MapReader {
 public:
  MapReader(const volume::Volume& volume, const MetadataSource& source, SlotNumber number, const format::Slot& slot)
      : volume_(volume), source_(source), shape_(volume.shape()), number_(number), slot_(slot) {}

  FileMap run() {
    const bool list_is_whole = !follow(kDoubleIndirectMagic, slot_.root_double_indirect, 0, map_.lists);
    for (const auto& [position, address] : map_.lists) {
      const volume::BlockRef block = source_(address);
      for (uint32_t i = 0; i < shape_.double_indirect_pointers; ++i) {
        const BlockNumber inode = format::address_at(block->bytes, shape_, i);
        if (inode != kNone) listed_[first_inode_at(shape_, position) + i] = inode;
      }
    }
    shape_.has_pointer_headers ? find_posix_inodes(list_is_whole && !listed_.empty()) : find_classic_inodes();

    for (uint32_t index = 0; index < shape_.direct_pointers; ++index) add_pointer(index, slot_.direct_pointer(index));
    for (const auto& [position, address] : map_.inodes) {
      add_gaps_before(position);
      const volume::BlockRef block = source_(address);
      // An inode block in a sparse classic file may be empty, but never the last of the chain.
      if (!shape_.has_pointer_headers && is_zero(block->bytes)) {
        map_.note_zeroed(first_index_at(shape_, position), first_index_at(shape_, position + 1));
      }
      for (uint32_t i = 0; i < shape_.inode_pointers; ++i) {
        add_pointer(first_index_at(shape_, position) + i, format::pointer_at(block->bytes, shape_, i));
      }
    }
    add_gaps_before(UINT32_MAX);
    return std::move(map_);
  }

 private:
  // Follows links until they end or meet a known block. If one is broken, returns the least position beyond it.
  std::optional<uint32_t> follow(uint32_t magic, BlockNumber address, uint32_t least, Places& places) {
    while (address != kNone) {
      const volume::BlockRef block = read(address);
      const std::optional<uint32_t> position = block ? position_of(*block, magic, least) : std::nullopt;
      if (!position || (!shape_.has_pointer_headers && !seen_.insert(address).second)) {
        if (is_allocatable(address)) map_.rejected.push_back(address);
        return least;
      }
      if (!places.emplace(*position, address).second) break;
      least = *position + 1;
      address = format::link_of(block->bytes);
    }
    return std::nullopt;
  }

  bool is_allocatable(BlockNumber block) const {
    return format::is_allocatable({block, 1}, shape_, volume_.block_count());
  }

  volume::BlockRef read(BlockNumber address) {
    return is_allocatable(address) ? read_or_null(source_, address) : nullptr;
  }

  std::optional<uint32_t> position_of(const volume::Block& block, uint32_t magic, uint32_t least) const {
    try {
      return format::decode_position(block.bytes, block.number, shape_, {magic, number_, slot_.generation, least});
    } catch (const Error&) {
      return std::nullopt;
    }
  }

  // A posix inode block names its owner, so any that the chain or the double-indirect list leads to can be trusted.
  void find_posix_inodes(bool list_is_whole) {
    std::vector<uint32_t> breaks;
    const auto follow_chain = [&](BlockNumber address, uint32_t least) {
      if (const auto broken = follow(kInodeMagic, address, least, map_.inodes)) breaks.push_back(*broken);
    };
    follow_chain(slot_.root_inode, 0);
    const bool chain_ends_well = breaks.empty();
    const size_t chained = map_.inodes.size();
    for (const auto& [position, address] : listed_) {
      if (!map_.inodes.contains(position)) follow_chain(address, position);
    }
    if (chain_ends_well && map_.inodes.size() == chained) return;
    for (const auto& [position, address] : listed_) {
      if (!map_.inodes.contains(position)) gaps_[position] = position + 1;
    }
    if (list_is_whole) return;
    // Without the list, a missing inode block could have stood anywhere between the break and the next known one.
    for (const uint32_t least : breaks) {
      const auto next = map_.inodes.lower_bound(least);
      gaps_[least] = next == map_.inodes.end() ? UINT32_MAX : next->first;
    }
  }

  // A classic inode block does not name its owner. Where the chain and the double-indirect list disagree, the block
  // whose link agrees with the list wins.
  void find_classic_inodes() {
    const auto listed_at = [&](uint32_t position) { return listed_.contains(position) ? listed_[position] : kNone; };
    const auto is_usable = [&](BlockNumber address) { return !seen_.contains(address) && read(address); };
    BlockNumber address = slot_.root_inode;
    for (uint32_t position = 0;; ++position) {
      const auto leads_on = [&](BlockNumber candidate) {
        return is_usable(candidate) && format::link_of(read(candidate)->bytes) == listed_at(position + 1);
      };
      const BlockNumber listed = listed_at(position);
      const bool should_go_on = address != kNone || listed != kNone;
      if (address != listed) {
        const bool is_past_end = first_index_at(shape_, position) >= length_blocks();
        if (is_past_end && position > 0) return;
        if (!is_usable(address) || (leads_on(listed) && !leads_on(address))) address = listed;
      }
      if (!is_usable(address)) {
        if (should_go_on) map_.note_zeroed(first_index_at(shape_, position), length_blocks());
        return;
      }
      seen_.insert(address);
      map_.inodes[position] = address;
      address = format::link_of(read(address)->bytes);
    }
  }

  uint64_t length_blocks() const { return std::min(divide_up(slot_.length_bytes, shape_.block_bytes), kEndOfAnyFile); }

  void add_pointer(uint64_t index, Pointer pointer) {
    if (pointer.has_block() && !is_allocatable(pointer.block)) {
      pointer = {kNone, shape_.has_pointer_marks};
      if (!shape_.has_pointer_marks) map_.note_zeroed(index, index + 1);
    }
    if (index < kEndOfAnyFile) map_.append(index, pointer);
  }

  void add_gaps_before(uint32_t position) {
    for (; !gaps_.empty() && gaps_.begin()->first < position; gaps_.erase(gaps_.begin())) {
      const uint64_t covered = map_.extents.empty() ? 0 : map_.extents.back().end();
      const uint64_t begin = std::max(covered, first_index_at(shape_, gaps_.begin()->first));
      const uint64_t end = std::min(length_blocks(), first_index_at(shape_, gaps_.begin()->second));
      if (begin < end) map_.append(begin, kLost, end - begin);
    }
  }

  const volume::Volume& volume_;
  const MetadataSource& source_;
  const format::Shape& shape_;
  SlotNumber number_;
  const format::Slot& slot_;
  FileMap map_;
  Places listed_;
  std::map<uint32_t, uint32_t> gaps_;  // The ranges of positions at which inode blocks are missing.
  std::set<BlockNumber> seen_;
};

// Writes a chain from its end, so that no link leads to a block that is yet to be written. Returns its first block.
template <class Fill>
BlockNumber write_chain(Editor& editor, format::PointerHeader header, const std::set<uint32_t>& positions,
                        Places& places, Fill fill) {
  std::erase_if(places, [&](const auto& place) { return !positions.contains(place.first); });
  BlockNumber next = kNone;
  for (const uint32_t position : std::views::reverse(positions)) {
    ByteVector block(editor.shape.block_bytes);
    header.position = position;
    format::start_pointer_block(block, editor.shape, header);
    format::set_link(block, next);
    fill(position, block);
    if (!places.contains(position)) {
      places[position] = editor.allocate(editor.shape.is_shadow(header.owner));
    }
    next = places[position];
    editor.write(next, block);
  }
  return next;
}

// Visits the pointers that are not holes, with their distance from `begin`.
template <class Visit>
void visit_pointers(const FileMap& map, uint64_t begin, uint64_t end, Visit visit) {
  for (auto extent = std::ranges::upper_bound(map.extents, begin, {}, &FileExtent::end);
       extent != map.extents.end() && extent->index < end; ++extent) {
    for (uint64_t index = std::max(begin, extent->index); index < std::min(end, extent->end()); ++index) {
      visit(index - begin, extent->pointer_at(index));
    }
  }
}

std::set<uint32_t> inode_positions(const format::Shape& shape, const FileMap& map) {
  std::set<uint32_t> positions;
  format::PointerBlocks needed(shape);
  for (const FileExtent& extent : map.extents) {
    for (auto [position, end] = needed.add(extent.index, extent.end()); position < end; ++position)
      positions.insert(position);
  }
  return positions;
}

}  // namespace

void FileMap::append(uint64_t index, Pointer first, uint32_t count) {
  if (first.is_hole()) return;
  if (!extents.empty() && extents.back().is_continued_by({index, first})) {
    extents.back().count += count;
  } else {
    extents.push_back({index, first, count});
  }
}

void FileMap::note_zeroed(uint64_t begin, uint64_t end) {
  if (!zeroed.empty() && zeroed.back().second == begin) {
    zeroed.back().second = end;
  } else {
    zeroed.emplace_back(begin, end);
  }
}

void FileMap::cut_at(uint64_t index) {
  while (!extents.empty() && extents.back().index >= index) extents.pop_back();
  if (!extents.empty() && extents.back().end() > index) extents.back().count = index - extents.back().index;
}

uint64_t FileMap::written_end() const {
  const auto last = std::find_if(extents.rbegin(), extents.rend(),
                                 [](const FileExtent& extent) { return extent.first.is_written(); });
  return last == extents.rend() ? 0 : last->end();
}

std::vector<BlockNumber> FileMap::blocks(uint64_t most) const {
  std::vector<BlockNumber> all;
  for (const FileExtent& extent : extents) {
    if (!extent.first.is_written() || extent.index >= most) continue;
    all.resize(extent.index);
    for (uint32_t i = 0; i < extent.count && all.size() < most; ++i) all.push_back(extent.first.block + i);
  }
  return all;
}

void FileMap::set_blocks(std::span<const BlockNumber> all) {
  extents.clear();
  for (size_t index = 0; index < all.size(); ++index) append(index, {all[index]});
}

std::vector<BlockNumber> FileMap::pointer_blocks() const {
  std::vector<BlockNumber> all;
  for (const Places* places : {&inodes, &lists}) {
    for (const auto& [position, address] : *places) all.push_back(address);
  }
  return all;
}

std::vector<Extent> FileMap::used_blocks() const {
  std::vector<Extent> all;
  for (const BlockNumber block : pointer_blocks()) all.push_back({block, 1});
  for (const FileExtent& extent : extents) {
    if (extent.first.has_block()) all.push_back(extent.blocks());
  }
  return all;
}

FileMap read_map(const volume::Volume& volume, const MetadataSource& source, SlotNumber number,
                 const format::Slot& slot) {
  return MapReader(volume, source, number, slot).run();
}

void write_map(Editor& editor, SlotNumber number, format::Slot slot, FileMap& map) {
  const format::Shape& shape = editor.shape;
  slot.direct = {};
  slot.direct_marks = 0;
  visit_pointers(map, 0, shape.direct_pointers,
                 [&](size_t i, Pointer pointer) { slot.set_direct_pointer(i, pointer); });

  const std::set<uint32_t> positions = inode_positions(shape, map);
  slot.root_inode = write_chain(
      editor, {kInodeMagic, number, slot.generation}, positions, map.inodes, [&](uint32_t position, Bytes block) {
        visit_pointers(map, first_index_at(shape, position), first_index_at(shape, position + 1),
                       [&](size_t i, Pointer pointer) { format::set_pointer(block, shape, i, pointer); });
      });

  std::set<uint32_t> list_positions;
  for (const uint32_t position : positions) {
    if (positions.size() > 1) list_positions.insert(list_position(shape, position));
  }
  slot.root_double_indirect =
      write_chain(editor, {kDoubleIndirectMagic, number, slot.generation}, list_positions, map.lists,
                  [&](uint32_t position, Bytes block) {
                    const uint32_t first = first_inode_at(shape, position);
                    for (auto inode = map.inodes.lower_bound(first);
                         inode != map.inodes.end() && list_position(shape, inode->first) == position; ++inode) {
                      format::set_address(block, shape, inode->first - first, inode->second);
                    }
                  });

  slot.block_count = 0;
  for (const Extent& extent : map.used_blocks()) {
    editor.used.include(extent);
    slot.block_count += extent.count;
  }
  editor.store(number, slot);
}

}  // namespace hwfs::check
