// Volumes that grow, and their journals.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "core/check/repair.h"
#include "device/ram_device.h"
#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using format::Layout;
using format::Profile;
using testing::HasSubstr;

TestVolume volume_with_room(const format::VolumePlan& plan, uint64_t device_bytes) {
  return TestVolume(plan, std::make_unique<device::RamDevice>(device_bytes));
}

uint64_t commits_to_make_files(TestVolume& volume, int count) {
  const uint64_t flushes = volume.volume().request_counts().flushes;
  for (int i = 0; i < count; ++i) volume.create(std::to_string(i), "contents");
  volume.files().sync();
  return (volume.volume().request_counts().flushes - flushes) / 2;
}

TEST(Growth, KeepsTheFilesAndGivesAllTheNewSpace) {
  for (const format::VolumePlan& plan :
       {format::VolumePlan{kMiB, Profile::posix, kKiB}, {2 * kMiB}, {kMiB, Profile::classic, 512}}) {
    TestVolume volume = volume_with_room(plan, 6 * kMiB);
    volume.fill("old");
    const std::string old = volume.read("old");
    volume.stack().engine.grow(6 * kMiB);
    volume.fill("new");
    volume.remount();
    EXPECT_TRUE(volume.read("old") == old);
    EXPECT_GT(volume.read("new").size(), (6 * kMiB - plan.size_bytes) * 9 / 10);
    volume.close();
    EXPECT_EQ(volume.problems(), "");
  }
}

TEST(Growth, InAnyStepsTakesNoBlockAwayAndEndsWithAWholeJournal) {
  for (const uint64_t step_blocks : {1, 2, 31, 1000}) {
    const format::Label label = format::plan_label({kMiB, Profile::posix, kKiB});
    Layout layout(label, label.size_bytes);
    while (layout.size_bytes() < 10 * kMiB) {
      const Layout grown = layout.grown(label, layout.size_bytes() + step_blocks * kKiB);
      ASSERT_GE(grown.block_count(), layout.block_count());
      ASSERT_TRUE(grown.is_home(grown.homes_of(BlockNumber{grown.block_count() - 1}).home));
      ASSERT_TRUE(
          Layout::of_record(label, {.size_bytes = grown.size_bytes(), .extension_blocks = grown.extension_blocks()}));
      layout = grown;
    }
    if (step_blocks > 1) {
      EXPECT_NEAR(layout.longest_body_blocks(), format::journal_half_blocks_for(layout.size_bytes(), kKiB), 1);
    }
  }
}

TEST(Growth, AThousandfoldCommitsNoMoreOftenThanAVolumeMadeThatLarge) {
  TestVolume grown = volume_with_room({2 * kMiB}, 2 * kGiB);
  grown.stack().engine.grow(2 * kGiB);
  grown.remount();
  TestVolume made({2 * kGiB});
  EXPECT_EQ(commits_to_make_files(grown, 1000), commits_to_make_files(made, 1000));
}

TEST(Growth, IsRefusedWithTheSizeThatCanBeReached) {
  TestVolume volume = volume_with_room({kMiB, Profile::posix, kKiB}, 2 * kMiB);
  const auto refusal = [&](uint64_t size_bytes) { return message_of([&] { volume.stack().engine.grow(size_bytes); }); };
  EXPECT_THAT(refusal(kMiB - kKiB), HasSubstr("cannot shrink; give at least 1M"));
  EXPECT_THAT(refusal(kTiB), HasSubstr("give at most 1922M"));
  EXPECT_THAT(refusal(1922 * kMiB), HasSubstr("the device holds 2 MiB"));
  EXPECT_EQ(refusal(2 * kMiB), "");
  volume.close();
  EXPECT_EQ(volume.problems(), "");
}

TEST(Growth, OutlastsTheRepairOfAJournal) {
  TestVolume volume = volume_with_room({2 * kMiB}, 64 * kMiB);
  volume.stack().engine.grow(32 * kMiB);
  volume.create("file", random_bytes(3 * kMiB, 1));
  volume.files().sync();
  const Layout layout = volume.volume().layout();
  volume.crash();
  for (const uint64_t half : {0, 1}) volume.flip_bit(volume.offset_of(layout.journal_half(half)));
  EXPECT_THAT(volume.problems(), HasSubstr("journal"));
  EXPECT_TRUE(check::repair_volume(volume.device()).is_clean());
  volume.open();
  EXPECT_EQ(volume.volume().block_count(), layout.block_count());
  EXPECT_TRUE(volume.read("file") == random_bytes(3 * kMiB, 1));
}

// Records from before the growth are the worse case: a repair that believed them would cut the volume short.
TEST(Growth, OutlastsTheLossOfBothCommitRecordsAndAState) {
  for (const bool records_are_stale : {false, true}) {
    for (const size_t lost_state : {0, 1}) {
      TestVolume volume = volume_with_room({2 * kMiB}, 64 * kMiB);
      const std::string stale = volume.peek(volume.layout().record_offset_bytes(0), format::kHeaderBytes);
      volume.stack().engine.grow(32 * kMiB);
      volume.remount();  // As `hwfs resize` does nothing else.
      volume.create("file", random_bytes(3 * kMiB, 1));
      const Layout layout = volume.volume().layout();
      volume.close();
      for (const size_t copy : {0, 1})
        volume.poke(layout.record_offset_bytes(copy), records_are_stale ? stale : "damage");
      volume.flip_bit(layout.state_offset_bytes(lost_state));
      const check::RepairReport report = check::repair_volume(volume.device());
      ASSERT_TRUE(report.is_clean()) << report.obstacle;
      volume.open();
      EXPECT_EQ(volume.volume().block_count(), layout.block_count());
      EXPECT_EQ(volume.volume().layout().extension_blocks(), layout.extension_blocks());
      EXPECT_TRUE(volume.read("file") == random_bytes(3 * kMiB, 1));
    }
  }
}

TEST(Growth, IsFoundFromTheFreelistWhenNoHeaderKnowsOfIt) {
  TestVolume volume = volume_with_room({2 * kMiB}, 64 * kMiB);
  volume.stack().engine.grow(32 * kMiB);
  const uint32_t block_count = volume.volume().block_count();
  volume.close();
  for (const size_t copy : {0, 1}) {
    volume.flip_bit(volume.layout().record_offset_bytes(copy));
    volume.flip_bit(volume.layout().state_offset_bytes(copy));
  }
  ASSERT_TRUE(check::repair_volume(volume.device()).is_clean());
  volume.open();
  EXPECT_EQ(volume.volume().block_count(), block_count);
}

}  // namespace
}  // namespace hwfs::test
