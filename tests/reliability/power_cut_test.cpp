// The long runs of random workloads are a program of their own, in tests/power_cuts.
#include <gmock/gmock.h>

#include "tests/power_cuts/cut_checker.h"
#include "tests/power_cuts/take.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

class ShortWorkload : public testing::TestWithParam<std::tuple<std::string, std::string>> {};

TEST_P(ShortWorkload, SurvivesACutAtEveryWrite) {
  const auto& [medium, workload] = GetParam();
  CutChecker checker(find_medium(medium), 1);
  checker.cut_at_every_write(short_workload(workload), medium == "image" && !workload.starts_with("snapshot_") ? 6 : 1);

  // Each workload reaches what it is named for.
  const Tally& tally = checker.tally();
  if (workload.starts_with("full_")) {
    EXPECT_GE(tally.unasked_commits, 1);
  } else if (workload.starts_with("large_")) {
    EXPECT_GE(tally.unasked_commits, 2);
  }
  EXPECT_EQ(tally.part_punches > 0, workload == "large_punch");
  EXPECT_EQ(tally.cuts_with_snapshots > 0, workload.starts_with("snapshot_"));
  EXPECT_EQ(tally.cuts_in_deletion > 0, workload == "snapshot_deletion");
  if (workload == "snapshot_rollback") {
    EXPECT_GT(tally.cuts_in_rollback, 0);
    EXPECT_GT(tally.cuts_in_rollback_recovery, 0);
  }
  RecordProperty("cuts", std::to_string(tally.cuts));
}

const auto medium_and_workload = [](const auto& test) {
  return std::get<0>(test.param) + "_" + std::get<1>(test.param);
};
INSTANTIATE_TEST_SUITE_P(Snapshots, ShortWorkload,
                         testing::Combine(testing::Values("image"), testing::ValuesIn(snapshot_workload_names())),
                         medium_and_workload);
INSTANTIATE_TEST_SUITE_P(MirroredSnapshots, ShortWorkload,
                         testing::Combine(testing::Values("raid1"), testing::Values("snapshot_of_orphan")),
                         medium_and_workload);
INSTANTIATE_TEST_SUITE_P(, ShortWorkload,
                         testing::Combine(testing::Values("image", "raid0", "raid1", "ssd", "flash"),
                                          testing::ValuesIn(short_workload_names())),
                         medium_and_workload);

TEST(PowerCuts, FallInRecoveryAndWhileFlashIsCollected) {
  for (const char* name : {"ssd", "flash-full"}) {
    CutChecker checker(find_medium(name), 1);
    checker.cut_at_random(random_workload(1, 100), 100);
    EXPECT_GT(checker.tally().cuts_in_recovery, 0) << name;
    EXPECT_GT(checker.tally().cuts_in_collection, 0) << name;
  }
}

TEST(PowerCuts, FindAWriteThatDidNotWaitForTheFlushBeforeIt) {
  using device::Request;
  Disks blank(1);
  blank.apply({.grown_bytes = 2 * kKiB});
  blank.apply({});
  Recorder recorder(blank);
  const auto disk = recorder.attach(0);
  for (int round = 0; round < 8; ++round) {
    const std::string text(1, static_cast<char>('a' + round));
    disk->submit(Request::write(0, text_bytes(text)));
    disk->collect();
    Request flush = Request::flush();
    flush.tag = 1;
    disk->submit(flush);
    disk->submit(Request::write(kKiB, text_bytes(text)));
    disk->collect();
    disk->collect();
  }
  Random random(1);
  bool has_overtaken = false;
  recorder.replay([&](size_t /*moment*/, const Disks& disks) {
    for (int i = 0; i < 20; ++i) {
      std::array<std::byte, 2 * kKiB> bytes{};
      disks.after_power_cut(random).contents(0).read(0, bytes);
      const auto second = static_cast<char>(bytes[kKiB]);
      has_overtaken |= second > 'a' && second <= 'h' && static_cast<char>(bytes[0]) == second - 1;
    }
  });
  EXPECT_TRUE(has_overtaken);
}

TEST(PowerCuts, AfterTheDaemonWasKilledLeaveTheMarkOfAnError) {
  const Medium medium = find_medium("image");
  Powered first(medium, prepare_disks(medium, short_workload("create")));
  volume::attach(*first.device, {})->record_error(Error(ErrorKind::damage, EIO, "a bad block"));
  Powered killed(medium, first.switch_off());
  volume::attach(*killed.device, {})->close();
  Random random(1);
  killed.recorder.replay([&](size_t /*moment*/, const Disks& unflushed) {
    Powered restarted(medium, unflushed);
    volume::attach(*restarted.device, {});
    restarted.recorder.replay([&](size_t /*moment*/, const Disks& disks) {
      for (int i = 0; i < 30 && !HasFailure(); ++i) {
        Powered cut(medium, disks.after_power_cut(random));
        EXPECT_EQ(volume::attach(*cut.device, {.access = device::Access::read_only})->state().error, 1);
      }
    });
  });
}

TEST(PowerCuts, MayUndoAGrowthThatWasNotFlushed) {
  Disks disks(1);
  Random random(1);
  const auto sizes_after_cuts = [&] {
    std::set<uint64_t> sizes;
    for (int i = 0; i < 20; ++i) sizes.insert(disks.after_power_cut(random).contents(0).size_bytes());
    return sizes;
  };
  disks.apply({.grown_bytes = kKiB});
  disks.apply({0, 0, std::make_shared<std::string>("text")});
  EXPECT_THAT(sizes_after_cuts(), testing::ElementsAre(0, kKiB));
  disks.apply({});
  EXPECT_THAT(sizes_after_cuts(), testing::ElementsAre(kKiB));
}

// What the checker finds with this seed; "" if nothing.
std::string broken_promise(const Medium& medium, uint64_t seed) {
  try {
    CutChecker(medium, seed).cut_at_random(random_workload(seed, 100), 600);
    return "";
  } catch (const BrokenPromise& broken) {
    return broken.what();
  }
}

TEST(PowerCuts, FindALossWhenFlushesAreDroppedAndTheSeedReplaysIt) {
  for (const char* name : {"image", "raid0", "raid1", "ssd", "flash"}) {
    for (const uint64_t period : {1, 2, 5}) {
      const Medium medium = dropping_flushes(find_medium(name), period);
      const std::string found = broken_promise(medium, 3);
      EXPECT_THAT(found, HasSubstr("seed 3")) << name << ", dropping one flush in " << period;
      EXPECT_EQ(broken_promise(medium, 3), found);
    }
  }
}

TEST(PowerCuts, FindALossWhenAFlushOvertakesItsWrites) {
  for (const uint64_t seed : {2, 3}) {
    EXPECT_EQ(broken_promise(find_medium("image"), seed), "");
    EXPECT_THAT(broken_promise(with_hasty_writes(find_medium("image")), seed), HasSubstr(fmt::format("seed {}", seed)));
  }
}

TEST(PowerCuts, FindALossWhenRecoveryLeavesAMirrorsMembersApart) {
  const auto is_one_member = [](device::CopyNumber copy) { return copy < device::kRebuildingCopies; };
  EXPECT_THAT(broken_promise(dropping_writes_to(find_medium("raid1"), is_one_member), 1), HasSubstr("seed 1"));
}

TEST(PowerCuts, FindALossWhenARebuildCopiesNothing) {
  const auto is_rebuilding = [](device::CopyNumber copy) { return copy == device::kRebuildingCopies; };
  EXPECT_THAT(broken_promise(dropping_writes_to(find_medium("raid1"), is_rebuilding), 2), HasSubstr("seed 2"));
}

// The planted bug: a snapshot is taken with no commit, so the next write changes its newest data in place. The volume
// is whole, and only the comparison with the tree at its creation can tell.
TEST(PowerCuts, FindALossWhenASnapshotChangesWithTheTree) {
  for (const bool has_bug : {false, true}) {
    Workload workload = short_workload("append");
    workload.run = [&](Take& take) {
      posix::Snapshots& snapshots = take.stack()->snapshots;
      const auto write = [&](const std::string& text) {
        take.call([&](posix::FileSystem& files) {
          files.write(files.lookup(files.root(), "old").value().slot, 0, text_bytes(text));
        });
      };
      take.call([&](posix::FileSystem& /*files*/) { snapshots.create("first"); });
      write("before");
      take.call([&](posix::FileSystem& files) {
        has_bug ? snapshots.catalog().add("second", files.now()) : snapshots.create("second");
      });
      write("after");
    };
    std::string found;
    try {
      CutChecker(find_medium("image"), 1).cut_at_every_write(workload, 1);
    } catch (const BrokenPromise& broken) {
      found = broken.what();
    }
    EXPECT_EQ(found.empty(), !has_bug) << found;
    EXPECT_THAT(found, testing::Not(HasSubstr("fsck")));
  }
}

TEST(PowerCuts, FallInRebuildsAndAreFollowedByTheLossOfMembers) {
  CutChecker checker(find_medium("raid1"), 3);
  checker.cut_at_random(random_workload(3, 200), 100);
  EXPECT_GT(checker.tally().cuts_in_rebuild, 10);
  EXPECT_GT(checker.tally().members_lost, 30);
}

TEST(PowerCuts, FallAmongCallsThatOverlapCommitsOrAreDeferred) {
  const Medium medium = find_medium("image");
  for (const uint64_t seed : {1, 3, 5}) {
    const Workload workload = random_workload(seed, 200);
    Powered powered(medium, prepare_disks(medium, workload));
    Take take(workload, powered);
    take.run();
    EXPECT_GT(take.calls_in_commits(), 10) << seed;
    EXPECT_GT(take.deferred_calls(), 10) << seed;
  }
}

// Such a volume is whole, and fsck has nothing to say of it.
TEST(PowerCuts, FindAVolumeThatWentBackToBeforeItsLastSync) {
  const Medium medium = find_medium("image");
  const Workload workload = short_workload("append");
  const Disks before = prepare_disks(medium, workload);
  Powered powered(medium, before);
  Take take(workload, powered);
  take.run();
  CutChecker checker(medium, 1);
  EXPECT_NO_THROW(checker.cut(before, {}, calls_in_doubt(take.history(), 0)));
  const Call& first_sync = take.history().at(2);
  EXPECT_THROW(checker.cut(before, {}, calls_in_doubt(take.history(), first_sync.ended)), BrokenPromise);
}

}  // namespace
}  // namespace hwfs::test
