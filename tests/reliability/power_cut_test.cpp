// The long runs of random workloads are a program of their own, in tests/power_cuts.
#include <gmock/gmock.h>

#include "tests/power_cuts/examiner.h"
#include "tests/power_cuts/take.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

class ShortWorkload : public testing::TestWithParam<std::tuple<std::string, std::string>> {};

TEST_P(ShortWorkload, SurvivesACutAtEveryWrite) {
  const auto& [medium, workload] = GetParam();
  Examiner examiner(find_medium(medium), 1);
  examiner.cut_at_every_write(short_workload(workload), medium == "image" ? 6 : 1);

  // Each workload reaches what it is named for.
  const Tally& tally = examiner.tally();
  if (workload.starts_with("full_")) {
    EXPECT_GE(tally.unasked_commits, 1);
  } else if (workload.starts_with("large_")) {
    EXPECT_GE(tally.unasked_commits, 2);
  }
  EXPECT_EQ(tally.part_punches > 0, workload == "large_punch");
  RecordProperty("cuts", std::to_string(tally.cuts));
}

INSTANTIATE_TEST_SUITE_P(, ShortWorkload,
                         testing::Combine(testing::Values("image", "raid0", "ssd", "flash"),
                                          testing::ValuesIn(short_workload_names())),
                         [](const auto& test) { return std::get<0>(test.param) + "_" + std::get<1>(test.param); });

TEST(PowerCuts, FallInRecoveryAndWhileFlashIsCollected) {
  for (const char* name : {"ssd", "flash-full"}) {
    Examiner examiner(find_medium(name), 1);
    examiner.cut_at_random(random_workload(1, 100), 100);
    EXPECT_GT(examiner.tally().cuts_in_recovery, 0) << name;
    EXPECT_GT(examiner.tally().cuts_in_collection, 0) << name;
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

// What the examiner finds with this seed; "" if nothing.
std::string broken_promise(const Medium& medium, uint64_t seed) {
  try {
    Examiner(medium, seed).cut_at_random(random_workload(seed, 100), 200);
    return "";
  } catch (const BrokenPromise& broken) {
    return broken.what();
  }
}

TEST(PowerCuts, FindALossWhenFlushesAreDroppedAndTheSeedReplaysIt) {
  for (const char* name : {"image", "raid0", "ssd", "flash"}) {
    for (const uint64_t period : {1, 2, 5}) {
      const Medium medium = dropping_flushes(find_medium(name), period);
      const std::string found = broken_promise(medium, 3);
      EXPECT_THAT(found, HasSubstr("seed 3")) << name << ", dropping one flush in " << period;
      EXPECT_EQ(broken_promise(medium, 3), found);
    }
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
  Examiner examiner(medium, 1);
  EXPECT_NO_THROW(examiner.cut(before, {}, calls_in_doubt(take.history(), 0)));
  const Call& first_sync = take.history().at(2);
  EXPECT_THROW(examiner.cut(before, {}, calls_in_doubt(take.history(), first_sync.ended)), BrokenPromise);
}

}  // namespace
}  // namespace hwfs::test
