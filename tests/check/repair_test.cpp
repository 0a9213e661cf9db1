// Each kind of fault is made, found, repaired, and gone in a second run.
#include "core/check/repair.h"

#include <gmock/gmock.h>
#include <sys/stat.h>

#include <random>
#include <set>

#include "core/format/directory.h"
#include "core/format/list_blocks.h"
#include "tests/support/errors.h"
#include "tests/support/forge.h"
#include "tests/support/model.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using check::Fault;
using device::Request;
using format::Profile;
using format::Slot;
using format::SuperblockHeader;
using testing::HasSubstr;

// A closed volume with a little of everything. The named files have their slots in the superblock.
struct Sample {
  explicit Sample(Profile profile) : volume({2 * kMiB, profile, kKiB, 8}) {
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
    before = read_model(volume.files()).snapshot();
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
    flip(homes.mirror);
  }
  void relink(BlockNumber from, BlockNumber to) {
    forge_block(volume, from, [&](Bytes block) { format::set_link(block, to); });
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
  Snapshot before;
};

// What must be so after the repair: the whole tree is as it was, or the big file is, or it has lost some blocks.
enum class Kept { all, big_file, part_of_big_file, nothing };

struct Damage {
  std::string name;
  Fault fault;
  Kept kept;
  void (*make)(Sample&);
  Profile profile = Profile::posix;
};

#define EDIT_SLOT(number, change) [](Sample& s) { forge_slot(s.volume, number, [&](Slot& slot) { change; }); }
#define EDIT_HEADER(change) [](Sample& s) { forge_header(s.volume, [&](SuperblockHeader& header) { change; }); }
#define EDIT_BLOCK(number, change) [](Sample& s) { forge_block(s.volume, number, [&](Bytes block) { change; }); }

// These suit either profile.
const std::vector<Damage> common_damages = {
    {"FirstLabel", Fault::label, Kept::all, [](Sample& s) { s.volume.flip_bit(1); }},
    {"SecondLabel", Fault::label, Kept::all, [](Sample& s) { s.volume.flip_bit(256 * kKiB + 50); }},
    {"BothStates", Fault::bad_copy, Kept::all,
     [](Sample& s) {
       for (const size_t copy : {0, 1}) s.volume.flip_bit(s.volume.layout().state_offset_bytes(copy));
     }},
    {"Header", Fault::superblock, Kept::all, EDIT_HEADER(header = {})},
    {"FreeCount", Fault::totals, Kept::all, EDIT_HEADER(--header.free_blocks)},
    {"FileCount", Fault::totals, Kept::all, EDIT_HEADER(--header.file_count)},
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
    {"FreeAndInUse", Fault::freelist, Kept::all, EDIT_BLOCK(s.freelist(), store(block, 4, Run{s.data_block, 1}))},
    {"Leak", Fault::leaked_blocks, Kept::all, EDIT_BLOCK(s.freelist(), store(block, 0, uint32_t{0}))},
};

const std::vector<Damage> posix_damages = {
    {"JournalBody", Fault::journal, Kept::all,
     [](Sample& s) {
       s.leave_dirty();
       for (const uint64_t half : {0, 1}) s.flip(s.volume.layout().journal_half(half));
     }},
    {"BothRecords", Fault::journal, Kept::all,
     [](Sample& s) {
       for (const size_t copy : {0, 1}) s.volume.flip_bit(s.volume.layout().record_offset_bytes(copy));
     }},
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
};

const std::vector<Damage> classic_damages = {
    {"Dirty", Fault::unclean_classic, Kept::all, [](Sample& s) { s.leave_dirty(); }},
    {"SameName", Fault::directory, Kept::big_file, EDIT_SLOT(s.small, slot.name = s.of_big.name)},
    {"SharedChain", Fault::block_claimed_twice, Kept::big_file,
     EDIT_SLOT(s.small, slot.root_inode = s.of_big.root_inode)},
    {"LinkIntoData", Fault::block_out_of_range, Kept::all,
     [](Sample& s) { s.relink(s.of_big.root_inode, s.data_block); }},
    {"SlotFileLost", Fault::slot_file, Kept::big_file, EDIT_SLOT(format::kSlotFile, slot = {})},
};

std::vector<Damage> all_damages() {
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

// Every block of the big file is right, or reads as an error. Returns how many do that.
int count_lost_blocks(Sample& sample) {
  int lost = 0;
  for (size_t at = 0; at < sample.big_bytes.size(); at += kKiB) {
    const int code = code_of(
        [&] { EXPECT_TRUE(sample.volume.read(sample.big, at, kKiB) == sample.big_bytes.substr(at, kKiB)) << at; });
    lost += code == EIO ? 1 : 0;
  }
  return lost;
}

void expect_kept(Sample& sample, Kept kept) {
  sample.volume.open();
  EXPECT_EQ(sample.volume.volume().state().error, 0);
  if (kept == Kept::all) {
    EXPECT_EQ(difference(sample.before, read_model(sample.volume.files()).snapshot()), "");
  }
  const int lost = count_lost_blocks(sample);
  EXPECT_TRUE(kept == Kept::nothing || (kept == Kept::part_of_big_file ? lost > 0 && lost < 400 : lost == 0)) << lost;
}

class Repair : public testing::TestWithParam<Damage> {};

TEST_P(Repair, IsFoundAndRepairedAndASecondRunIsClean) {
  Sample sample(GetParam().profile);
  GetParam().make(sample);
  EXPECT_THAT(sample.volume.problems(), HasSubstr(std::string(check::fault_name(GetParam().fault)) + ": "));
  const check::RepairReport first = check::repair_volume(sample.volume.device());
  EXPECT_TRUE(first.is_clean() && !first.repaired.empty()) << first.obstacle;
  ASSERT_EQ(sample.volume.problems(), "");
  EXPECT_TRUE(check::repair_volume(sample.volume.device()).repaired.empty());
  expect_kept(sample, GetParam().kept);
  sample.volume.fill("fill");  // Nothing in use is on the freelist.
  sample.volume.close();
  EXPECT_EQ(sample.volume.problems(), "");
}

INSTANTIATE_TEST_SUITE_P(Damages, Repair, testing::ValuesIn(all_damages()),
                         [](const auto& test) { return test.param.name; });

TEST(Repairs, EveryKindOfFaultHasATest) {
  std::set<Fault> tested;
  for (const Damage& damage : all_damages()) tested.insert(damage.fault);
  EXPECT_EQ(tested.size(), check::kFaultCount);
}

// Fails the requests that `fails` picks.
class FailingDevice final : public device::ImmediateDevice {
 public:
  FailingDevice(TestVolume& volume, std::function<bool(const Request&)> fails)
      : device_(volume.device()), fails_(std::move(fails)) {}
  device::Geometry geometry() const override { return device_.geometry(); }

 private:
  int perform(const Request& request) override {
    if (fails_(request)) return EIO;
    device::RequestQueue(device_).run(request);
    return 0;
  }

  device::Device& device_;
  std::function<bool(const Request&)> fails_;
};

TEST(Repairs, AReadThatFailsOnceCostsNothing) {
  Sample sample(Profile::posix);
  sample.flip(format::kSuperblockStart);
  sample.flip(sample.of_big.root_double_indirect);
  const std::string damaged = sample.volume.peek(0, 2 * kMiB);
  for (int failing = 0, reads = 0; failing <= reads && !HasFailure(); ++failing) {
    SCOPED_TRACE(failing);
    sample.volume.poke(0, damaged);
    reads = 0;
    FailingDevice flaky(sample.volume,
                        [&](const Request& request) { return !request.into.empty() && reads++ == failing; });
    code_of([&] { check::repair_volume(flaky); });
    ASSERT_TRUE(check::repair_volume(sample.volume.device()).is_clean());
    expect_kept(sample, Kept::all);
    sample.volume.crash();
  }
}

TEST(Repairs, ABadSectorCostsItsBlock) {
  Sample sample(Profile::posix);
  const uint64_t bad = sample.volume.offset_of(sample.data_block);
  FailingDevice worn(sample.volume,
                     [&](const Request& request) { return bad - request.offset_bytes < request.into.size(); });
  ASSERT_TRUE(check::repair_volume(worn).is_clean());
  sample.volume.open();
  EXPECT_EQ(count_lost_blocks(sample), 1);
}

TEST(Repairs, ARepairThatIsCutAtAnyWriteIsFinishedByTheNext) {
  for (const Damage& damage : all_damages()) {
    Sample sample(damage.profile);
    damage.make(sample);
    const std::string damaged = sample.volume.peek(0, 2 * kMiB);
    for (int writes = 0, code = EIO; code != 0 && !HasFailure(); ++writes) {
      SCOPED_TRACE(fmt::format("{}, write {}", damage.name, writes));
      sample.volume.poke(0, damaged);
      FailingDevice dying(sample.volume, [&, left = writes](const Request& request) mutable {
        // With no journal, a classic volume cannot outlive garbage in a block of slots.
        if (!request.from.empty() && left-- == 0 && damage.profile == Profile::posix) {
          sample.volume.poke(request.offset_bytes, random_bytes(request.length_bytes, 3));
        }
        return left < 0;
      });
      code = code_of([&] { check::repair_volume(dying); });
      if (damage.fault == Fault::pointer_chain || damage.fault == Fault::data) {
        code_of([&] { sample.leave_dirty(); });  // A mount in between must not write over what the repair made.
        sample.volume.crash();
      }
      ASSERT_TRUE(check::repair_volume(sample.volume.device(), {.force = writes == 0}).is_clean());
      ASSERT_EQ(sample.volume.problems(), "");
      expect_kept(sample, damage.kept);
      sample.volume.crash();
    }
  }
}

TEST(Repairs, OnAFullVolumeStraysGoToLostAndFoundWithAllThatIsBelowThem) {
  Sample sample(Profile::posix);
  TestVolume& volume = sample.volume;
  volume.open();
  const SlotNumber below = volume.files().lookup(sample.directory, "below").value().slot;
  volume.create("lost+found", "not a directory");
  volume.fill("fill");
  for (int i = 0; code_of([&] { volume.create(fmt::format("e{}", i)); }) == 0;) ++i;
  volume.close();
  sample.flip(sample.directory_block);
  sample.flip(sample.of_big.root_double_indirect);
  ASSERT_TRUE(check::repair_volume(volume.device()).is_clean());
  volume.open();
  EXPECT_EQ(volume.files().lookup(volume.find("lost+found.1"), fmt::format("#{}", below)).value().slot, below);
  EXPECT_TRUE(volume.files().lookup(below, "leaf"));
  EXPECT_EQ(count_lost_blocks(sample), 0);
}

// Their names take more than the reserve.
constexpr int kStrays = 12'000;

// A full volume whose one directory has lost every name, or all but the first in each block.
void fill_and_lose_names(TestVolume& volume, bool blocks_stay) {
  const SlotNumber directory = volume.make_directory(volume.root(), "d");
  for (int i = 0; i < kStrays; ++i) volume.files().create(directory, fmt::format("{}", i), {.mode = S_IFREG | 0644});
  std::vector<BlockNumber> blocks;
  for (uint64_t at = 0; at < volume.slot(directory).length_bytes; at += kKiB)
    blocks.push_back(volume.block_of(directory, at));
  volume.fill("fill");
  volume.close();
  for (const BlockNumber block : blocks) {
    forge_block(volume, block,
                [&](Bytes bytes) { zero_bytes(bytes.subspan(blocks_stay ? format::record_bytes(4) : 0)); });
  }
}

size_t count_moved(const check::RepairReport& report) {
  return std::ranges::count_if(report.changes, [](const std::string& change) {
    return change.find("is now /lost+found/") != std::string::npos;
  });
}

TEST(Repairs, EmptiedDirectoryBlocksMakeRoomForLostAndFound) {
  TestVolume volume({5 * kMiB, Profile::posix, kKiB});
  fill_and_lose_names(volume, false);
  EXPECT_EQ(count_moved(check::repair_volume(volume.device())), kStrays);
  EXPECT_EQ(volume.problems(), "");
}

TEST(Repairs, StraysThatDoNotFitWaitUntilFilesAreRemoved) {
  TestVolume volume({5 * kMiB, Profile::posix, kKiB});
  fill_and_lose_names(volume, true);
  const check::RepairReport first = check::repair_volume(volume.device());
  ASSERT_TRUE(first.needs_room);
  EXPECT_GT(count_moved(first), 0);
  EXPECT_TRUE(check::repair_volume(volume.device()).needs_room);
  volume.open();
  volume.files().unlink(volume.root(), "fill");
  volume.close();
  const auto nameless = std::ranges::count(first.after.problems, Fault::unreachable, &check::Problem::fault);
  EXPECT_EQ(count_moved(check::repair_volume(volume.device(), {.force = false})), nameless);
  EXPECT_EQ(volume.problems(), "");
}

TEST(Repairs, AnotherVolumesStartIsNotBelieved) {
  for (const Profile profile : {Profile::posix, Profile::classic}) {
    for (const Profile foreign : {Profile::posix, Profile::classic}) {
      TestVolume other({.size_bytes = 2 * kMiB, .profile = foreign, .uuid = random_uuid()});
      other.close();
      Sample sample(profile);
      sample.volume.poke(0, other.peek(0, 64 * kKiB));
      ASSERT_TRUE(check::repair_volume(sample.volume.device()).is_clean());
      expect_kept(sample, Kept::all);
    }
  }
}

TEST(Repairs, LabelsThatNothingDecidesBetweenStopTheRepair) {
  TestVolume other({2 * kMiB, Profile::classic, kKiB, 8, "", random_uuid()});
  other.close();
  Sample sample(Profile::classic);
  sample.volume.poke(0, other.peek(0, 8 * kKiB));
  const std::string damaged = sample.volume.peek(0, 2 * kMiB);
  EXPECT_FALSE(check::repair_volume(sample.volume.device()).is_clean());
  EXPECT_TRUE(sample.volume.peek(0, 2 * kMiB) == damaged);
}

TEST(Repairs, AClassicVolumeGivesNothingUpInSilence) {
  Sample sample(Profile::classic);
  const std::string sound = sample.volume.peek(0, 2 * kMiB);
  const auto repair_without = [&](BlockNumber block, const check::RepairOptions& options) {
    sample.volume.poke(0, sound);
    sample.volume.poke(sample.volume.offset_of(block), std::string(kKiB, '\0'));
    return check::repair_volume(sample.volume.device(), options);
  };
  const auto if_safe = [](const check::FaultKind& kind, auto /*problems*/) { return kind.is_safe; };
  EXPECT_FALSE(repair_without(format::kSuperblockStart + 1, {.consent = if_safe}).is_clean());
  EXPECT_THAT(repair_without(format::kSuperblockStart, {}).obstacle, HasSubstr("superblock"));
  EXPECT_THAT(repair_without(sample.of_big.root_inode, {}).changes,
              testing::ElementsAre("/big: bytes 0 to 261119 are lost, and now read as zeros"));
}

TEST(Repairs, ALostRangeTooLongToMarkEndsTheFile) {
  TestVolume volume({2 * kMiB, Profile::posix, kKiB});
  const SlotNumber file = volume.create("sparse", "start");
  volume.write(file, kTiB, "end");
  const BlockNumber inode = volume.slot(file).root_inode;
  volume.close();
  volume.flip_bit(volume.offset_of(inode));
  EXPECT_THAT(check::repair_volume(volume.device()).changes, testing::Contains(HasSubstr("now ends at byte 12288")));
  volume.open();
  EXPECT_EQ(volume.read("sparse"), "start" + std::string(12288 - 5, '\0'));
}

TEST(Repairs, WithoutASuperblockNothingIsGivenUp) {
  Sample sample(Profile::posix);
  const format::Homes homes = sample.volume.layout().homes_of(format::kSuperblockStart);
  sample.flip_both(homes);
  const check::RepairReport report = check::repair_volume(sample.volume.device());
  EXPECT_FALSE(report.is_clean());
  EXPECT_THAT(report.obstacle, HasSubstr("superblock"));
  sample.flip_both(homes);
  EXPECT_TRUE(check::repair_volume(sample.volume.device(), {.force = false}).is_clean());
  expect_kept(sample, Kept::all);
}

TEST(Repairs, WildWordsWithValidChecksumsAlwaysEndInACleanVolume) {
  const char* const wanted = std::getenv("HWFS_WILD_TRIALS");
  for (const Profile profile : {Profile::posix, Profile::classic}) {
    Sample sample(profile);
    const std::string sound = sample.volume.peek(0, 2 * kMiB);
    const BlockNumber slots =
        sample.peek<Slot>(format::kSuperblockStart, profile == Profile::posix ? 256 : 32).direct[0];
    std::vector blocks = {sample.of_big.root_inode, sample.second_inode(), sample.of_big.root_double_indirect,
                          sample.freelist()};
    for (uint32_t i = 0; i < 4; ++i) blocks.push_back(format::kSuperblockStart + (profile == Profile::posix ? i : 0));
    if (profile == Profile::posix) blocks.insert(blocks.end(), {sample.directory_block, sample.attribute_block, slots});
    for (int seed = 0; seed < (wanted != nullptr ? std::stoi(wanted) : 200); ++seed) {
      std::mt19937 random(seed);
      sample.volume.poke(0, sound);
      for (int i = 0; i <= seed % 4; ++i) {
        forge_block(sample.volume, blocks[random() % blocks.size()], [&](Bytes block) {
          for (int words = 1 << random() % 6; words > 0; --words) {
            const std::array<uint64_t, 4> values = {0, random() % 20, random() % 900, random()};
            store(block, random() % (random() % 2 == 0 ? 256 : 96) * 4, static_cast<uint32_t>(values[random() % 4]));
          }
        });
      }
      const check::RepairReport report = check::repair_volume(sample.volume.device());
      // A classic superblock has no copy, and enough wild words leave nothing of it.
      if (profile == Profile::classic && report.obstacle.find("superblock's first block") != std::string::npos)
        continue;
      ASSERT_EQ(sample.volume.problems(), "")
          << format::profile_name(profile) << " seed " << seed << ": " << report.obstacle;
    }
  }
}

}  // namespace
}  // namespace hwfs::test
