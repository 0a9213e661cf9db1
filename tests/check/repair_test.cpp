// Each kind of fault is made, found, repaired, and gone in a second run.
#include "core/check/repair.h"

#include <gmock/gmock.h>
#include <sys/stat.h>

#include <random>
#include <set>

#include "core/format/directory.h"
#include "core/format/list_blocks.h"
#include "tests/check/damages.h"
#include "tests/check/failing_device.h"
#include "tests/support/errors.h"
#include "tests/support/forge.h"
#include "tests/support/model.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using check::Fault;
using damages::all_damages;
using damages::Damage;
using damages::Kept;
using damages::Sample;
using device::Request;
using format::Profile;
using format::Slot;
using testing::HasSubstr;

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
    EXPECT_EQ(difference(sample.before, read_model(sample.volume.files()).listing()), "");
  }
  const int lost = count_lost_blocks(sample);
  EXPECT_TRUE(kept == Kept::nothing || (kept == Kept::part_of_big_file ? lost > 0 && lost < 400 : lost == 0)) << lost;
}

class Repair : public testing::TestWithParam<Damage> {};

TEST_P(Repair, IsFoundAndRepairedAndASecondRunIsClean) {
  Sample sample(GetParam().profile, GetParam().superblock_blocks());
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
    Sample sample(damage.profile, damage.superblock_blocks());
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
