// A sample volume, and ways to damage it that give every kind of fault.
#pragma once

#include <sys/stat.h>

#include "core/check/snapshots.h"
#include "core/format/directory.h"
#include "core/format/list_blocks.h"
#include "tests/support/forge.h"
#include "tests/support/model.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test::damages {

using check::Fault;
using format::Profile;
using format::Slot;
using format::SuperblockHeader;

// A closed volume with a little of everything. The named files have their slots in the superblock.
struct Sample {
  explicit Sample(Profile profile, uint32_t superblock_blocks = 8)
      : volume({2 * kMiB, profile, kKiB, superblock_blocks}) {
    if (profile == Profile::posix) {
      directory = volume.make_directory(volume.root(), "directory");
      volume.files().set_xattr(small, "user.a", "b");
      volume.files().link(small, directory, "second");
      volume.files().create(volume.make_directory(directory, "below"), "leaf", {.mode = S_IFREG | 0644});
      directory_block = volume.block_of(directory, 0);
      attribute_block = volume.block_of(volume.slot(small).attribute_file, 0);
    }
    for (int i = 0; i < (profile == Profile::posix ? 30 : 260); ++i) volume.create(fmt::format("f{}", i));
    of_big = volume.slot(big);
    data_block = volume.block_of(big, 20 * kKiB);
    before = read_model(volume.files()).listing();
    volume.close();
  }

  template <class Stored>
  Stored peek(BlockNumber block, size_t offset = 0) {
    return load<Stored>(text_bytes(volume.peek(volume.offset_of(block) + offset, sizeof(Stored))));
  }
  BlockNumber second_inode() { return peek<BlockNumber>(of_big.root_inode, kKiB - format::kLinkBytes); }
  BlockNumber freelist() { return peek<SuperblockHeader>(format::kSuperblockStart).freelist; }
  void flip(auto block) { volume.flip_bit(volume.offset_of(block) + 100); }
  void flip_both(const format::Homes& homes) {
    flip(homes.home);
    flip(homes.backup);
  }
  void relink(BlockNumber from, BlockNumber to) {
    forge_block(volume, from, [&](Bytes block) { format::set_link(block, to); });
  }
  // The big file is rewritten as it was, so the snapshot alone has `data_block`.
  check::CheckedSnapshots take_snapshot() {
    volume.open();
    volume.stack().snapshots.create("then");
    volume.write(big, 20 * kKiB, big_bytes.substr(20 * kKiB, kKiB));
    volume.close();
    return *check::check_volume(volume.device()).snapshots;
  }
  void leave_dirty() {
    volume.open();
    volume.create("brief", "bytes");
    volume.files().unlink(volume.root(), "brief");
    volume.files().sync();
    volume.crash();
  }

  TestVolume volume;
  std::string big_bytes = random_bytes(600 * kKiB, 1);
  SlotNumber big = volume.create("big", big_bytes);
  SlotNumber small = volume.create("small", random_bytes(3000, 2));
  SlotNumber directory{};
  BlockNumber directory_block{}, attribute_block{}, data_block{};
  Slot of_big;
  TreeListing before;
};

// What must be so after the repair: the whole tree is as it was, or the big file is, or it has lost some blocks.
enum class Kept { all, big_file, part_of_big_file, nothing };

struct Damage {
  std::string name;
  Fault fault;
  Kept kept;
  void (*make)(Sample&);
  Profile profile = Profile::posix;

  // A label is worked out only for the width that mkhwfs gives.
  uint32_t superblock_blocks() const { return fault == Fault::lost_labels ? 4 : 8; }
};

#define EDIT_SLOT(number, change) [](Sample& s) { forge_slot(s.volume, number, [&](Slot& slot) { change; }); }
#define EDIT_HEADER(change) [](Sample& s) { forge_header(s.volume, [&](SuperblockHeader& header) { change; }); }
#define EDIT_BLOCK(number, change) [](Sample& s) { forge_block(s.volume, number, [&](Bytes block) { change; }); }

// These suit either profile.
inline const std::vector<Damage> common_damages = {
    {"FirstLabel", Fault::label, Kept::all, [](Sample& s) { s.volume.flip_bit(1); }},
    {"SecondLabel", Fault::label, Kept::all, [](Sample& s) { s.volume.flip_bit(256 * kKiB + 50); }},
    {"BothStates", Fault::bad_copy, Kept::all,
     [](Sample& s) {
       for (const size_t copy : {0, 1}) s.volume.flip_bit(s.volume.layout().state_offset_bytes(copy));
     }},
    {"Header", Fault::superblock, Kept::all, EDIT_HEADER(header = {})},
    {"FreeCount", Fault::totals, Kept::all, EDIT_HEADER(--header.free_blocks)},
    {"FileCount", Fault::totals, Kept::all, EDIT_HEADER(--header.file_count)},
    {"ProtectedCount", Fault::totals, Kept::all, EDIT_HEADER(++header.protected_files)},
    {"OrphanList", Fault::slot_list, Kept::all, EDIT_HEADER(header.orphans = s.big)},
    {"FreeSlotList", Fault::slot_list, Kept::all, EDIT_HEADER(header.free_slots = s.big)},
    {"SlotKind", Fault::slot, Kept::all, EDIT_SLOT(s.big, slot.kind = format::SlotKind::metadata)},
    {"WildRootInode", Fault::slot, Kept::all, EDIT_SLOT(s.big, slot.root_inode = BlockNumber{UINT32_MAX})},
    {"ChainLoop", Fault::block_claimed_twice, Kept::all,
     [](Sample& s) { s.relink(s.second_inode(), s.of_big.root_inode); }},
    {"ChainCut", Fault::double_indirect, Kept::all, [](Sample& s) { s.relink(s.of_big.root_inode, {}); }},
    {"ListLoop", Fault::block_claimed_twice, Kept::all,
     [](Sample& s) { s.relink(s.of_big.root_double_indirect, s.of_big.root_double_indirect); }},
    {"ListEmptied", Fault::double_indirect, Kept::all, EDIT_BLOCK(s.of_big.root_double_indirect, zero_bytes(block))},
    {"ShortLength", Fault::length, Kept::all, EDIT_SLOT(s.big, slot.length_bytes = 5)},
    {"FreelistLoop", Fault::freelist, Kept::all, [](Sample& s) { s.relink(s.freelist(), s.freelist()); }},
    {"FreeAndInUse", Fault::freelist, Kept::all, EDIT_BLOCK(s.freelist(), store(block, 4, Extent{s.data_block, 1}))},
    {"Leak", Fault::leaked_blocks, Kept::all, EDIT_BLOCK(s.freelist(), store(block, 0, uint32_t{0}))},
};

inline const std::vector<Damage> posix_damages = {
    {"JournalBody", Fault::journal, Kept::all,
     [](Sample& s) {
       s.leave_dirty();
       for (const uint64_t half : {0, 1}) s.flip(s.volume.layout().journal_half(half));
     }},
    {"BothRecords", Fault::journal, Kept::all,
     [](Sample& s) {
       for (const size_t copy : {0, 1}) s.volume.flip_bit(s.volume.layout().record_offset_bytes(copy));
     }},
    {"BothLabels", Fault::lost_labels, Kept::all, [](Sample& s) { s.volume.poke(0, std::string(272 * kKiB, '\0')); }},
    {"BothSuperblocks", Fault::superblock, Kept::big_file,
     [](Sample& s) { s.flip_both(s.volume.layout().homes_of(format::kSuperblockStart)); }},
    {"SuperblockCopy", Fault::bad_copy, Kept::all, [](Sample& s) { s.flip(format::kSuperblockStart); }},
    {"TableCopy", Fault::bad_copy, Kept::all,
     [](Sample& s) { s.flip(s.volume.layout().homes_of_table_block(0).home); }},
    {"BothMaps", Fault::checksum_table, Kept::all,
     [](Sample& s) { s.flip_both(s.volume.layout().homes_of_map_block(0)); }},
    {"BothTables", Fault::checksum_table, Kept::part_of_big_file,
     [](Sample& s) { s.flip_both(s.volume.layout().homes_of_table_block(2)); }},
    {"BothFirstTables", Fault::checksum_table, Kept::nothing,
     [](Sample& s) { s.flip_both(s.volume.layout().homes_of_table_block(0)); }},
    {"SlotFilePointers", Fault::slot_file, Kept::all, EDIT_SLOT(format::kSlotFile, slot.direct[1] = {})},
    {"SlotBlock", Fault::slot_file, Kept::big_file,
     [](Sample& s) { s.flip(s.peek<Slot>(format::kSuperblockStart, sizeof(Slot)).direct[0]); }},
    {"InodeBlock", Fault::pointer_chain, Kept::part_of_big_file, [](Sample& s) { s.flip(s.second_inode()); }},
    {"InodeBlockAndList", Fault::pointer_chain, Kept::part_of_big_file,
     [](Sample& s) {
       s.flip(s.second_inode());
       s.flip(s.of_big.root_double_indirect);
     }},
    {"OutOfRange", Fault::block_out_of_range, Kept::part_of_big_file,
     EDIT_SLOT(s.big, slot.direct[1] = BlockNumber{UINT32_MAX})},
    {"ClaimedTwice", Fault::block_claimed_twice, Kept::big_file, EDIT_SLOT(s.small, slot.direct[1] = s.data_block)},
    {"DataInAnInodeBlock", Fault::block_claimed_twice, Kept::part_of_big_file,
     EDIT_SLOT(s.big, slot.direct[1] = slot.root_inode)},
    {"BlockCount", Fault::block_count, Kept::all, EDIT_SLOT(s.big, ++slot.block_count)},
    {"Data", Fault::data, Kept::part_of_big_file, [](Sample& s) { s.flip(s.data_block); }},
    {"MoreThanOneCommitHolds", Fault::data, Kept::part_of_big_file,
     [](Sample& s) {
       s.volume.open();
       std::vector<BlockNumber> blocks = {s.data_block};
       for (int i = 0; i < 520; ++i)
         blocks.push_back(s.volume.block_of(s.volume.create(fmt::format("m{}", i), "x"), 0));
       s.volume.close();
       for (size_t i = 0; i < blocks.size(); i += 2) s.flip(blocks[i]);
     }},
    {"Attributes", Fault::metadata, Kept::big_file, [](Sample& s) { s.flip(s.attribute_block); }},
    {"AnothersAttributes", Fault::attribute_file, Kept::all,
     [](Sample& s) {
       const SlotNumber target =
           s.peek<Slot>(format::kSuperblockStart + raw(s.small) / 4, raw(s.small) % 4 * sizeof(Slot)).attribute_file;
       forge_slot(s.volume, s.big, [&](Slot& slot) { slot.attribute_file = target; });
     }},
    {"BadName", Fault::directory, Kept::big_file, EDIT_BLOCK(s.directory_block, block[9] = std::byte{'/'})},
    {"DirectoryLoop", Fault::directory, Kept::all,
     EDIT_BLOCK(s.directory_block,
                copy_bytes(format::encode_record(s.directory, S_IFDIR, "self"), block.subspan(512)))},
    {"WrongParent", Fault::directory, Kept::all, EDIT_SLOT(s.directory, slot.attributes.parent = s.directory)},
    {"RootSlot", Fault::directory, Kept::nothing, EDIT_SLOT(format::kRootDirectory, slot = {})},
    {"LinkCount", Fault::link_count, Kept::all, EDIT_SLOT(s.small, slot.attributes.link_count = 1)},
    {"DirectoryBlock", Fault::unreachable, Kept::big_file, [](Sample& s) { s.flip(s.directory_block); }},
    {"SnapshotsBit", Fault::features, Kept::all,
     [](Sample& s) {
       s.take_snapshot();
       const auto attached = volume::attach(s.volume.device(), {});
       attached->set_feature(&format::Label::read_only_features, format::kSnapshotsFeature, false);
       attached->close();
     }},
    {"CatalogTwin", Fault::snapshot_copy, Kept::all, [](Sample& s) { s.flip(s.take_snapshot().anchor.catalog[0]); }},
    {"BothCatalogs", Fault::lost_snapshot, Kept::all,
     [](Sample& s) {
       const format::Twins twins = s.take_snapshot().anchor.catalog;
       for (const BlockNumber block : twins) s.flip(block);
     }},
    {"HeldData", Fault::snapshot_data, Kept::all,
     [](Sample& s) {
       s.take_snapshot();
       s.flip(s.data_block);
     }},
    {"DroppedButNotHeld", Fault::snapshot_log, Kept::all,
     [](Sample& s) {
       const format::Twins twins = s.take_snapshot().snapshots[0].entry.log;
       for (const BlockNumber twin : twins) {
         forge_block(s.volume, twin, [&](Bytes page) {
           for (size_t at = sizeof(format::PageHeader); at < 200; at += sizeof(format::LogRecord)) {
             if (load<format::LogKind>(page, at) == format::LogKind::held_data)
               store(page, at, format::LogRecord{format::LogKind::allocated, BlockNumber{1000}, 1});
           }
         });
       }
     }},
    {"RollbackWithoutFreelist", Fault::rollback, Kept::all,
     [](Sample& s) {
       format::SnapshotAnchor anchor = s.take_snapshot().anchor;
       anchor.rollback = anchor.last_id;
       forge_block(s.volume, format::kSuperblockStart,
                   [&](Bytes block) { store(block, format::kSnapshotAnchorAt, anchor); });
       s.flip(s.freelist());
     }},
};

inline const std::vector<Damage> classic_damages = {
    {"Dirty", Fault::unclean_classic, Kept::all, [](Sample& s) { s.leave_dirty(); }},
    {"SameName", Fault::directory, Kept::big_file, EDIT_SLOT(s.small, slot.name = s.of_big.name)},
    {"SharedChain", Fault::block_claimed_twice, Kept::big_file,
     EDIT_SLOT(s.small, slot.root_inode = s.of_big.root_inode)},
    {"LinkIntoData", Fault::block_out_of_range, Kept::all,
     [](Sample& s) { s.relink(s.of_big.root_inode, s.data_block); }},
    {"SlotFileLost", Fault::slot_file, Kept::big_file, EDIT_SLOT(format::kSlotFile, slot = {})},
};

inline std::vector<Damage> all_damages() {
  std::vector<Damage> all;
  for (const Profile profile : {Profile::posix, Profile::classic}) {
    for (const auto* list : {&common_damages, profile == Profile::posix ? &posix_damages : &classic_damages}) {
      for (const Damage& damage : *list) {
        all.push_back({fmt::format("{}_{}", format::profile_name(profile), damage.name), damage.fault, damage.kept,
                       damage.make, profile});
      }
    }
  }
  return all;
}

}  // namespace hwfs::test::damages
