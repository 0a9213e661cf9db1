// On a mirror, a repair gives up nothing that one member holds whole.
#include <gmock/gmock.h>

#include <random>

#include "core/check/repair.h"
#include "core/check/undo.h"
#include "device/open_device.h"
#include "tests/support/model.h"
#include "tests/support/random_bytes.h"
#include "tests/support/scratch.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

class MirrorRepair : public testing::Test {
 protected:
  static constexpr uint64_t kSizeBytes = 4 * kMiB;

  MirrorRepair() {
    for (int i = 0; i < 90; ++i) volume.create(fmt::format("f{}", i), random_bytes(size_t{300} * i, i));
    before = read_model(volume.files()).listing();
    volume.close();
  }

  // Each block goes on one member or the other.
  void garble_halves(uint64_t seed) {
    std::mt19937 random(seed);
    device::RequestQueue queue(volume.device());
    for (uint64_t at = 0; at < kSizeBytes; at += 4 * kKiB)
      queue.run(device::Request::write(at, text_bytes(random_bytes(4 * kKiB, at))).for_copy(random() % 2));
  }

  ByteVector both_members() {
    ByteVector bytes(2 * kSizeBytes);
    for (const device::CopyNumber copy : {0, 1}) {
      device::RequestQueue(volume.device())
          .run(device::Request::read(0, Bytes(bytes).subspan(copy * kSizeBytes, kSizeBytes)).for_copy(copy));
    }
    return bytes;
  }

  void expect_whole_members() {
    const check::Report report = check::diagnose_volume(volume.device()).after;
    EXPECT_TRUE(report.is_clean());
    EXPECT_THAT(report.notes, testing::IsEmpty());
    volume.open();
    EXPECT_EQ(difference(before, read_model(volume.files()).listing()), "");
    volume.close();
  }

  Scratch scratch;
  TestVolume volume{{kSizeBytes}, device::open_device("raid1:ram:6M+ram:6M", {})};
  TreeListing before;
};

TEST_F(MirrorRepair, BadCopiesAreCountedAndRewritten) {
  garble_halves(1);
  EXPECT_EQ(volume.problems(), "");
  const check::RepairReport examined = check::diagnose_volume(volume.device());
  EXPECT_TRUE(examined.after.has(check::Fault::bad_copy));
  EXPECT_THAT(examined.losses, testing::IsEmpty());
  EXPECT_EQ(check::repair_volume(volume.device()).repaired.size(), 1);
  expect_whole_members();
}

TEST_F(MirrorRepair, HeadersThatBothLackAreRebuiltFromEitherAndUndone) {
  for (uint64_t seed = 0; seed < 3; ++seed) {
    SCOPED_TRACE(seed);
    garble_halves(seed);
    volume.poke(0, std::string(272 * kKiB, '\0'));
    const ByteVector damaged = both_members();
    EXPECT_THAT(check::diagnose_volume(volume.device()).losses, testing::IsEmpty());
    const std::string undo = scratch.path(fmt::format("undo{}", seed));
    {
      check::UndoRecorder recorder(volume.device(), undo);
      EXPECT_THAT(check::repair_volume(recorder).losses, testing::IsEmpty());
      recorder.finish();
    }
    check::apply_undo(volume.device(), undo, false);
    EXPECT_TRUE(both_members() == damaged);
    check::repair_volume(volume.device());
    expect_whole_members();
  }
}

TEST_F(MirrorRepair, WhatOnlyASnapshotHasIsRewrittenToo) {
  volume.open();
  const SnapshotId id = volume.stack().snapshots.create("then");
  for (int i = 0; i < 90; i += 2) volume.files().unlink(volume.root(), fmt::format("f{}", i));
  const TreeListing then = std::exchange(before, read_model(volume.files()).listing());
  volume.close();
  for (const uint64_t seed : {1, 2}) {
    garble_halves(seed);
    EXPECT_THAT(check::repair_volume(volume.device()).losses, testing::IsEmpty());
  }
  expect_whole_members();
  volume.open();
  EXPECT_EQ(difference(then, read_model(volume.stack().snapshots.open(id)->files).listing()), "");
}

TEST_F(MirrorRepair, OnlyABlockThatBothLackIsLost) {
  volume.open();
  const uint64_t offset_bytes = volume.offset_of(volume.block_of(volume.find("f50"), 4096));
  volume.close();
  garble_halves(2);
  volume.poke(offset_bytes, "both");
  const check::RepairReport report = check::repair_volume(volume.device());
  EXPECT_TRUE(report.is_clean());
  ASSERT_EQ(report.losses.size(), 1);
  EXPECT_EQ(check::describe(report.losses[0]), "/f50: bytes 4096 to 8191");
}

}  // namespace
}  // namespace hwfs::test
