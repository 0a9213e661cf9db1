// Finding the blocks of slots that the slot file no longer leads to.
//
// Such a block states neither its volume nor its place. It is taken if its files agree with their blocks, and claim
// none of another file's. It gets its old place only if that is certain, since a wrong one would give its files other
// files' names. Otherwise it goes after every slot that is named, and its files go to lost+found.
#include <sys/stat.h>

#include <set>

#include "core/check/evidence.h"
#include "core/check/repair_steps.h"
#include "core/format/directory.h"
#include "core/format/list_blocks.h"
#include "core/volume/traces.h"
#include "device/raid/mirroring.h"

namespace hwfs::check {
namespace {

using format::Slot;

class SlotFinder {
 public:
  explicit SlotFinder(Editor& editor) : editor_(editor), shape_(editor.shape), blocks_(editor.slot_blocks) {}

  void run() {
    for (size_t index = 0; index < blocks_.size(); ++index) claim(blocks_[index], index);
    for (const device::CopyNumber copy : device::copies_of(editor_.volume.device())) scan(copy);
    for (const BlockNumber list : lists_) follow_list(list);
    std::vector<Stray> ranked;
    for (auto& [block, stray] : strays_) {
      weigh(stray);
      ranked.push_back(stray);
    }
    std::ranges::stable_sort(ranked, std::greater(), &Stray::rank);
    std::vector<BlockNumber> unplaced;
    for (const Stray& stray : ranked) {
      if (stray.weight < 0 || !claim(stray.block, stray.index.value_or(0))) continue;
      if (!stray.index || !place(stray.block, *stray.index)) unplaced.push_back(stray.block);
    }
    std::ranges::sort(unplaced);
    while (std::erase_if(unplaced, [&](BlockNumber block) { return place_by_names(block); }) > 0) continue;
    if (unplaced.empty()) return;
    blocks_.resize(std::max<size_t>(blocks_.size(), highest_named_ / shape_.slots_per_block + 1));
    blocks_.insert(blocks_.end(), unplaced.begin(), unplaced.end());
  }

 private:
  struct Stray {
    BlockNumber block;
    std::optional<size_t> index;
    int weight = 0;
    format::Time last_change;

    std::pair<bool, format::Time> rank() const { return {weight > 0, last_change}; }
  };
  struct Listing {
    std::set<std::pair<SlotNumber, uint32_t>> files;  // Slot and type, as far as `direct_end`.
    bool is_whole = true;
  };

  // The blocks before this have no pointers but those in the superblock.
  size_t direct_end() const { return shape_.superblock_blocks + shape_.direct_pointers; }
  bool is_vacant(size_t index) const { return index >= blocks_.size() || blocks_[index] == BlockNumber::none; }
  SlotNumber number_at(size_t index, size_t place) const {
    return static_cast<SlotNumber>(index * shape_.slots_per_block + place);
  }

  template <class Visit>
  void for_each_file(BlockNumber address, Visit visit) {
    const volume::BlockRef block = editor_.read(address);
    for (size_t place = 0; block && place < shape_.slots_per_block; ++place) {
      if (const auto slot = load<Slot>(block->bytes, place * sizeof(Slot)); volume::looks_like_file(slot))
        visit(place, slot);
    }
  }

  void scan(device::CopyNumber copy) {
    volume::Disk& disk = editor_.volume.disk();
    const format::Layout& layout = editor_.volume.layout();
    ByteVector buffer(kMiB);
    for (Extent rest = Extent::between(shape_.first_free_block(), BlockNumber{layout.block_count()}); rest.count > 0;) {
      const Extent part = layout.adjacent_part(rest.first(buffer.size() / shape_.block_bytes));
      rest = rest.after(part.count);
      const Bytes bytes = Bytes(buffer).first(size_t{part.count} * shape_.block_bytes);
      const uint64_t offset_bytes = layout.offset_bytes(layout.homes_of(part.start).home);
      const bool was_read = disk.outcome(disk.start(volume::Request::read(offset_bytes, bytes).for_copy(copy))) == 0;
      for (size_t i = 0; i < part.count; ++i) {
        const ConstBytes block = bytes.subspan(i * shape_.block_bytes, shape_.block_bytes);
        if (!was_read || is_list(block) || holds_files(block)) consider(part.start + i);
      }
    }
  }

  static bool is_list(ConstBytes bytes) {
    const auto header = load<format::PointerHeader>(bytes);
    return header.magic == format::kInodeMagic &&
           (header.owner == format::kSlotFile || header.owner == format::kSlotFileShadow);
  }

  void consider(BlockNumber address) {
    const volume::BlockRef block =
        has_block(claimed_, address) || has_block(editor_.not_metadata, address) ? nullptr : editor_.read(address);
    if (block && is_list(block->bytes)) lists_.push_back(address);
    if (block && holds_files(block->bytes)) strays_.emplace(address, Stray{address});
  }

  // An inode block of this volume's slot file leads to nothing but slots.
  void follow_list(BlockNumber address) {
    const volume::BlockRef list = editor_.volume.read_metadata(address);
    const uint64_t first = first_index_at(shape_, load<format::PointerHeader>(list->bytes).position);
    std::map<size_t, BlockNumber> listed;
    for (size_t i = 0; i < shape_.inode_pointers; ++i) {
      const volume::BlockRef block = editor_.read(format::address_at(list->bytes, shape_, i));
      if (block && !volume::looks_like_slots(block->bytes)) return;
      if (block) listed[shape_.superblock_blocks + first + i] = block->number;
    }
    for (const auto& [index, block] : listed) {
      if (strays_.contains(block)) strays_[block].index = index;
    }
  }

  void weigh(Stray& stray) {
    const BlockSource read = [&](BlockNumber address) {
      const volume::BlockRef block = editor_.read(address);
      return block ? block->bytes : ByteVector();
    };
    stray.weight = stray.index ? static_cast<int>(shape_.slots_per_block) : 0;
    for_each_file(stray.block, [&](size_t place, const Slot& slot) {
      const Evidence evidence = gather_evidence(slot, place, shape_, read);
      stray.weight += evidence.weight() - evidence.contradictions;
      stray.last_change = std::max(stray.last_change, slot.attributes.changed.get());
      if (!stray.index && evidence.number != SlotNumber::none)
        stray.index = raw(evidence.number) / shape_.slots_per_block;
    });
  }

  // Takes the block and those of its files, unless some are taken already.
  bool claim(BlockNumber block, size_t index) {
    std::vector<Extent> extents = {{block, 1}};
    for_each_file(block, [&](size_t place, const Slot& slot) {
      std::ranges::copy(read_map(editor_, number_at(index, place), slot).used_blocks(), std::back_inserter(extents));
    });
    const bool is_known = !is_vacant(index) && blocks_[index] == block;
    const auto is_free = [&](Extent extent) { return !has_any(claimed_, extent); };
    if (!is_known && !std::ranges::all_of(extents, is_free)) return false;
    for (const Extent& extent : extents) claimed_.include(extent);
    for_each_file(block, [&](size_t place, const Slot& slot) {
      note_named(slot.attributes.parent);
      note_named(slot.attribute_file);
      if (S_ISDIR(slot.attributes.mode)) listings_[{block, place}] = list(number_at(index, place), slot);
    });
    return true;
  }

  void note_named(SlotNumber number) {
    if (raw(number) / shape_.slots_per_block < editor_.volume.block_count())
      highest_named_ = std::max(highest_named_, raw(number));
  }

  Listing list(SlotNumber number, const Slot& slot) {
    const std::vector<BlockNumber> blocks = read_map(editor_, number, slot).blocks(editor_.volume.block_count());
    Listing listing{.is_whole = blocks.size() * shape_.block_bytes >= slot.length_bytes};
    for (const BlockNumber address : blocks) {
      listing.is_whole &= can_read([&] {
        const volume::BlockRef block = editor_.volume.read_metadata(address);
        for (size_t at = 0; at < block->bytes.size(); at += format::kSectionBytes) {
          for (const auto& record :
               format::decode_section(ConstBytes(block->bytes).subspan(at, format::kSectionBytes), at)) {
            note_named(record.slot);
            if (record.slot < number_at(direct_end(), 0)) listing.files.emplace(record.slot, record.type);
          }
        }
      });
    }
    return listing;
  }

  bool place(BlockNumber block, size_t index) {
    if (!is_vacant(index) || index >= editor_.volume.block_count()) return false;
    blocks_.resize(std::max(blocks_.size(), index + 1));
    blocks_[index] = block;
    return true;
  }

  enum class Fit { unknown, named, perhaps_named, not_named };

  // Whether the file's parent would lead to it, if its block had this index.
  Fit fit_of(BlockNumber block, size_t index, size_t place, const Slot& slot) {
    const size_t parent_index = raw(slot.attributes.parent) / shape_.slots_per_block;
    const size_t parent_place = raw(slot.attributes.parent) % shape_.slots_per_block;
    if (slot.orphan == format::Orphan::unlinked || (parent_index != index && is_vacant(parent_index)))
      return Fit::unknown;
    const volume::BlockRef parent = editor_.read(parent_index == index ? block : blocks_[parent_index]);
    if (!parent) return Fit::unknown;
    const SlotNumber number = number_at(index, place);
    if (slot.attributes.mode == 0)
      return load<Slot>(parent->bytes, parent_place * sizeof(Slot)).attribute_file == number ? Fit::named
                                                                                             : Fit::not_named;
    const auto listing = listings_.find({parent->number, parent_place});
    if (listing == listings_.end()) return Fit::not_named;
    if (listing->second.files.contains({number, slot.attributes.mode & S_IFMT})) return Fit::named;
    // A root directory that a repair has recreated has no entries.
    if (slot.attributes.parent == format::kRootDirectory && listing->second.files.empty()) return Fit::unknown;
    return listing->second.is_whole ? Fit::not_named : Fit::perhaps_named;
  }

  bool place_by_names(BlockNumber block) {
    std::vector<std::pair<size_t, Fit>> possible;
    for (size_t index = shape_.superblock_blocks; index < direct_end(); ++index) {
      Fit worst = Fit::unknown;
      if (is_vacant(index))
        for_each_file(
            block, [&](size_t place, const Slot& slot) { worst = std::max(worst, fit_of(block, index, place, slot)); });
      if (worst == Fit::named || worst == Fit::perhaps_named) possible.emplace_back(index, worst);
    }
    return possible.size() == 1 && possible[0].second == Fit::named && place(block, possible[0].first);
  }

  Editor& editor_;
  const format::Shape& shape_;
  std::vector<BlockNumber>& blocks_;
  std::map<BlockNumber, Stray> strays_;
  std::vector<BlockNumber> lists_;
  std::map<std::pair<BlockNumber, size_t>, Listing> listings_;  // By where the directory's slot lies.
  volume::ExtentSet claimed_ = editor_.off_limits;
  uint32_t highest_named_ = 0;
};

}  // namespace

void find_lost_slots(Editor& editor) { SlotFinder(editor).run(); }

}  // namespace hwfs::check
