// What snapshots cost, and what a full volume does with them. The model tests compare their contents.
#include <gtest/gtest.h>
#include <sys/stat.h>

#include "device/ram_device.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

std::string read_in(TestVolume& volume, const std::string& snapshot, const std::string& name) {
  const auto tree = volume.stack().snapshots.open(volume.stack().snapshots.find(snapshot).id);
  const posix::Stat file = tree->files.lookup(tree->files.root(), name).value();
  std::string bytes(file.size_bytes, '?');
  tree->files.read(file.slot, 0, std::as_writable_bytes(std::span(bytes)));
  return bytes;
}

uint64_t free_blocks_of(TestVolume& volume) { return volume.files().capacity().free_blocks; }

void add_empty_files(TestVolume& volume, int count) {
  for (int i = 0; i < count; ++i) volume.create(fmt::format("file-{}", i));
}

TEST(Snapshot, CostsTheSameHoweverManyFilesThereAre) {
  std::vector<uint64_t> costs;
  for (const int files : {1000, 20'000}) {
    TestVolume volume({64 * kMiB});
    add_empty_files(volume, files);
    volume.remount();
    const volume::RequestCounts before = volume.volume().request_counts();
    const uint64_t free_blocks = free_blocks_of(volume);
    volume.stack().snapshots.create("a");
    const uint64_t taken_blocks = free_blocks - free_blocks_of(volume);
    EXPECT_LE(volume.volume().request_counts().written_bytes - before.written_bytes, 256 * kKiB);
    volume.create("new", "new");
    volume.remount();
    const uint64_t reads = volume.volume().request_counts().reads;
    volume.stack().snapshots.remove("a");
    EXPECT_LT(volume.volume().request_counts().reads - reads, 16);
    costs.push_back(taken_blocks);
  }
  EXPECT_EQ(costs[0], costs[1]);
}

TEST(Snapshot, IsAllThatKeepsTheReleaseFromWriting) {
  TestVolume volume({8 * kMiB});
  volume.stack().snapshots.create("a");
  volume.remount();
  EXPECT_EQ(volume.volume().label().read_only_features, format::kSnapshotsFeature);
  posix::roll_back(volume.stack().engine, "a", false);
  volume.remount();
  EXPECT_EQ(volume.volume().label().incompatible_features, 0);
  volume.stack().snapshots.remove("a");
  volume.remount();
  EXPECT_EQ(volume.volume().label().read_only_features, 0);
}

TEST(Snapshot, OfAFullVolumeRefusesRemovalsWholeAndCanBeDeleted) {
  constexpr int kFiles = 6000;
  for (const uint64_t block_bytes : {1024, 4096}) {
    TestVolume volume({.size_bytes = 12 * kMiB, .block_bytes = block_bytes});
    add_empty_files(volume, kFiles);
    const std::string bytes = random_bytes(kMiB, 1);
    volume.create("kept", bytes);
    posix::Snapshots& snapshots = volume.stack().snapshots;
    snapshots.create("old");
    snapshots.create("new");
    volume.fill("filler");
    EXPECT_EQ(code_of([&] { snapshots.create("more"); }), ENOSPC);
    EXPECT_EQ(code_of([&] { volume.write(volume.find("kept"), 0, "x"); }), ENOSPC);

    int removed = 0;
    const auto remove_next = [&] { volume.files().unlink(volume.root(), fmt::format("file-{}", removed)); };
    while (removed < kFiles && code_of(remove_next) == 0) ++removed;
    EXPECT_GT(removed, 100);
    const uint64_t edits = volume.stack().engine.edit_count();
    ASSERT_LT(removed, kFiles);
    EXPECT_EQ(code_of(remove_next), ENOSPC);
    EXPECT_EQ(volume.stack().engine.edit_count(), edits);

    volume.files().unlink(volume.root(), "filler");
    volume.fill("filler");
    snapshots.remove("new");
    EXPECT_EQ(read_in(volume, "old", "kept"), bytes);
    snapshots.remove("old");
    remove_next();
    volume.close();
    EXPECT_EQ(volume.problems(), "");
  }
}

TEST(Snapshot, FilesThatWereRemovedWhileOpenLeaveRoomToTruncate) {
  constexpr int kFiles = 200;
  TestVolume volume({24 * kMiB});
  add_empty_files(volume, 16 * kFiles);
  volume.stack().snapshots.create("a");
  const auto name = [](int i) { return fmt::format("file-{}", 16 * i); };
  for (int i = 0; i < kFiles; ++i) volume.files().reference(volume.find(name(i)));
  for (int i = 0; i < kFiles; ++i) volume.files().unlink(volume.root(), name(i));
  volume.stack().snapshots.create("b");
  const SlotNumber filler = volume.fill("filler");
  volume.files().release_all();
  EXPECT_EQ(code_of([&] { volume.files().unlink(volume.root(), "file-1"); }), ENOSPC);
  volume.files().change(filler, {.size_bytes = 0});
  volume.files().unlink(volume.root(), "file-1");
}

TEST(Snapshot, AFragmentedFileThatCannotBeFreedKeepsItsNameAndItsBytes) {
  TestVolume volume({.size_bytes = 24 * kMiB, .block_bytes = 1024});
  const SlotNumber file = volume.create("file", std::string(16 * kMiB, 'a'));
  volume.files().sync();
  for (uint64_t at = 0; at < 16 * kMiB; at += 2 * kKiB) volume.write(file, at, "b");
  volume.stack().snapshots.create("a");
  const SlotNumber filler = volume.fill("filler");
  const uint64_t allocated_bytes = volume.files().stat(file).allocated_bytes;
  const auto punch = [&] {
    for (const auto job = volume.files().punch_in_steps(file, 0, 16 * kMiB); !job();) {
    }
  };
  EXPECT_EQ(code_of([&] { volume.files().unlink(volume.root(), "file"); }), ENOSPC);
  int refusals = 0;
  for (; code_of(punch) == ENOSPC; ++refusals) {
    ASSERT_EQ(volume.files().stat(file).allocated_bytes, allocated_bytes);
    volume.files().change(filler, {.size_bytes = volume.files().stat(filler).size_bytes - 50 * kKiB});
  }
  EXPECT_GT(refusals, 2);
  EXPECT_LT(refusals, 10);
  EXPECT_EQ(volume.files().stat(file).allocated_bytes, 0);
  volume.close();
  EXPECT_EQ(volume.problems(), "");
}

TEST(Snapshot, ThereCanBeAsManyAsTheManualSays) {
  TestVolume volume({.size_bytes = 48 * kMiB, .block_bytes = 1024});
  const SlotNumber file = volume.create("count");
  const uint64_t free_blocks = free_blocks_of(volume);
  for (int i = 0; i < 4096; ++i) {
    volume.write(file, 0, fmt::format("{:4}", i));
    volume.stack().snapshots.create(std::to_string(i));
  }
  EXPECT_EQ(code_of([&] { volume.stack().snapshots.create("more"); }), EMLINK);
  volume.remount();
  for (const int i : {0, 1234, 4095}) EXPECT_EQ(read_in(volume, std::to_string(i), "count"), fmt::format("{:4}", i));
  posix::roll_back(volume.stack().engine, "0", true);
  volume.remount();
  EXPECT_EQ(volume.read("count"), "   0");
  volume.stack().snapshots.remove("0");
  EXPECT_EQ(free_blocks_of(volume), free_blocks - 1);
}

TEST(Snapshot, SurvivesGrowthDiscardsAndATrim) {
  TestVolume volume({8 * kMiB}, std::make_unique<device::RamDevice>(24 * kMiB));
  volume.options.discard = true;
  volume.remount();
  const std::string bytes = random_bytes(2 * kMiB, 1);
  volume.create("file", bytes);
  volume.stack().snapshots.create("small");
  volume.files().unlink(volume.root(), "file");
  volume.stack().engine.grow(24 * kMiB);
  volume.stack().trim({});
  volume.fill("filler");
  EXPECT_EQ(read_in(volume, "small", "file"), bytes);
  posix::roll_back(volume.stack().engine, "small", false);
  volume.remount();
  EXPECT_EQ(volume.read("file"), bytes);
  EXPECT_GT(free_blocks_of(volume), 16 * kMiB / 4096);
  volume.close();
  EXPECT_EQ(volume.problems(), "");
}

TEST(Snapshot, ARollbackThatWouldMeetDamageIsRefused) {
  TestVolume volume({8 * kMiB});
  volume.create("old");
  const BlockNumber directory = volume.block_of(volume.root(), 0);
  const SnapshotId id = volume.stack().snapshots.create("a");
  volume.create("new");
  const BlockNumber copy = volume.stack().snapshots.catalog().locate(id, directory)[0];
  volume.close();
  volume.flip_bit(volume.offset_of(copy));
  volume.open();
  EXPECT_EQ(code_of([&] { posix::roll_back(volume.stack().engine, "a", false); }), EIO);
  volume.remount();
  EXPECT_TRUE(volume.files().lookup(volume.root(), "new"));
}

}  // namespace
}  // namespace hwfs::test
