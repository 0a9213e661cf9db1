// Growing, trimming and replacing a file, as the commands do them, with a power cut at every write.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "core/check/repair.h"
#include "core/volume/journal.h"
#include "tests/power_cuts/cut_checker.h"
#include "tests/power_cuts/take.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using posix::FileSystem;

constexpr int kFiles = 340;

void make_files(FileSystem& files) {
  for (int i = 0; i < kFiles; ++i) {
    const SlotNumber slot = files.create(files.root(), std::to_string(i), {.mode = S_IFREG | 0644}).slot;
    if (i % 50 == 0) files.write(slot, 0, text_bytes(random_bytes(3000, i)));
  }
}

// Each growth leaves the body of a commit in the old extension, which then becomes free blocks.
void grow_twice(Take& take) {
  for (const uint64_t size_bytes : {4 * kMiB, 4 * kMiB + 40 * kKiB}) {
    take.call([&](FileSystem&) { take.stack()->engine.grow(size_bytes); });
    for (int i = 0; i < kFiles; i += 4) {
      take.call([&](FileSystem& files) {
        files.change(files.lookup(files.root(), std::to_string(i))->slot, {.uid = size_bytes / kKiB});
      });
    }
    take.sync();
    volume::Volume& volume = *take.stack()->volume;
    volume::Disk disk(volume.device(), kKiB);
    ASSERT_GT(volume::Journal(disk, volume.label()).newest().image_count, volume.label().journal_half_blocks);
  }
}

TEST(ResizeCut, LeavesTheOldSizeOrTheNewWithEveryFile) {
  for (const char* medium : {"image", "raid0"}) {
    CutChecker checker(find_medium(medium), 1);
    checker.cut_at_every_write({"resize", {896 * kKiB, format::Profile::posix, kKiB}, {}, make_files, grow_twice}, 2);
    RecordProperty(medium, std::to_string(checker.tally().cuts));
  }
}

// A member's last labels move to its new end.
TEST(ResizeCut, OfAMirrorLeavesEachMemberUsable) {
  Workload workload = short_workload("create");
  workload.run = [](Take& take) {
    for (const uint64_t size_bytes : {4 * kMiB, 4 * kMiB + 40 * kKiB})
      take.call([&](FileSystem&) { take.stack()->engine.grow(size_bytes); });
  };
  CutChecker(find_medium("raid1"), 1).cut_at_every_write(workload, 2);
}

TEST(RenameCut, LeavesACleanVolume) {
  const auto rename = [](Take& take) {
    take.call([&](FileSystem&) { take.stack()->volume->rename(format::encode_name("another")); });
  };
  CutChecker checker(find_medium("image"), 1);
  checker.cut_at_every_write({"rename", {kMiB, format::Profile::posix, kKiB}, {}, make_files, rename}, 4);
}

// A classic volume promises nothing of a torn write, so here only the program dies.
TEST(ResizeCut, OfAClassicVolumeIsFinishedOrUndoneByFsck) {
  const Medium medium = find_medium("image");
  Powered powered(medium, prepare_disks(medium, {"classic", {kMiB, format::Profile::classic, 512}, {}, make_files}));
  posix::Stack stack(*powered.device);
  const TreeListing tree = read_model(stack.files).listing();
  stack.engine.grow(2 * kMiB);
  stack.close();
  std::set<uint64_t> sizes;
  powered.recorder.replay([&](size_t /*moment*/, const Disks& disks) {
    Powered again(medium, disks);
    EXPECT_TRUE(check::repair_volume(*again.device).is_clean());
    expect_clean(*again.device);
    posix::Stack repaired(*again.device);
    EXPECT_EQ(difference(tree, read_model(repaired.files).listing()), "");
    sizes.insert(repaired.volume->layout().size_bytes());
  });
  EXPECT_THAT(sizes, testing::ElementsAre(kMiB, 2 * kMiB));
}

void replace_and_trim(Take& take) {
  for (const uint64_t length : {15'000, 25'000}) {
    SlotNumber slot{};
    take.call([&](FileSystem& files) {
      slot = files.create_unnamed(files.root(), {.mode = S_IFREG | 0644}).slot;
      files.write(slot, 0, text_bytes(random_bytes(length, length)));
    });
    take.sync();
    take.call([&](FileSystem& files) { files.link_over(slot, files.root(), "old"); });
    take.call([&](FileSystem&) { take.stack()->trim({}); });
  }
}

TEST(ReplaceCut, LeavesTheOldFileOrTheNewThoughFreeBlocksAreTrimmed) {
  Workload workload = short_workload("rename_over");
  workload.run = replace_and_trim;
  CutChecker checker(find_medium("image"), 1);
  checker.cut_at_every_write(workload, 4);
  RecordProperty("cuts", std::to_string(checker.tally().cuts));
}

}  // namespace
}  // namespace hwfs::test
