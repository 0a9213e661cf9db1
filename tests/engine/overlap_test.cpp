// A volume that overlaps its requests, on a disk where each ends only when the test waits for it.
#include <gtest/gtest.h>

#include "tests/support/random_bytes.h"
#include "tests/support/shuffling_device.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

class Overlap : public testing::Test {
 protected:
  static constexpr uint64_t kSizeBytes = 16 * kMiB;

  void SetUp() override {
    file = volume.create("file", contents);
    volume.options.overlaps = true;
    volume.remount();
  }

  void run_until(const volume::Condition& condition) {
    for (volume.volume().advance(); !condition(); volume.volume().advance()) disk().wait();
  }

  volume::Disk& disk() { return volume.volume().disk(); }

  const std::string contents = random_bytes(256 * kKiB, 1);
  TestVolume volume{{kSizeBytes}, std::make_unique<ShufflingDevice>(kSizeBytes)};
  ShufflingDevice& device = dynamic_cast<ShufflingDevice&>(volume.device());
  SlotNumber file = SlotNumber::none;
};

TEST_F(Overlap, AMissIsDeferredAndChangesNothing) {
  uint32_t deferrals = 0;
  const auto rename = [&] { volume.files().rename(volume.root(), "file", volume.root(), "moved"); };
  int tries = 0;
  for (; const volume::Condition until = volume.volume().attempt(deferrals, rename); ++tries) {
    EXPECT_FALSE(volume.volume().has_changes());
    run_until(until);
  }
  EXPECT_GT(tries, 1);
  EXPECT_EQ(volume.read("moved"), contents);
}

TEST_F(Overlap, AReadGetsTheOldBytesThoughItsBlocksGoToAnotherFile) {
  for (int round = 0; round < 20; ++round) {
    ByteVector bytes(contents.size());
    engine::PendingRead read;
    volume.files().read(file, 0, bytes, nullptr, &read);
    ASSERT_FALSE(read.transfers.at(0).ticket->has_ended());
    // Blocks that no commit refers to can be reused at once.
    volume.files().change(file, {.size_bytes = 0});
    volume.create(std::to_string(round), random_bytes(contents.size(), 2));
    disk().wait_for_all();
    EXPECT_TRUE(as_text(bytes) == contents);
    volume.write(file, 0, contents);
  }
  EXPECT_FALSE(volume.volume().first_error());
}

TEST_F(Overlap, SyncsThatComeDuringACommitShareTheNext) {
  volume.create("first");
  const uint64_t first = volume.files().request_sync();
  EXPECT_TRUE(volume.volume().start_requested_commit());
  EXPECT_EQ(volume.files().request_sync(), first);
  for (int i = 0; i < 8; ++i) {
    volume.create(std::to_string(i));
    EXPECT_EQ(volume.files().request_sync(), first + 1);
  }
  EXPECT_FALSE(volume.volume().is_durable(first));
  run_until([&] { return volume.volume().is_durable(first); });
  volume.crash();
  volume.open();
  EXPECT_TRUE(volume.files().lookup(volume.root(), "first"));
  EXPECT_FALSE(volume.files().lookup(volume.root(), "0"));
}

TEST_F(Overlap, AWriteThatFailsLateFailsTheCommitThatNeedsIt) {
  volume.write(file, 0, random_bytes(8 * kKiB, 3));
  device.on_request = [](const device::Request& request) {
    return request.operation == device::Operation::write && request.block_class == device::BlockClass::data ? EIO : 0;
  };
  EXPECT_EQ(code_of([&] { volume.files().sync(); }), EIO);
  EXPECT_FALSE(volume.volume().is_writable());
  volume.crash();
  volume.open();
  EXPECT_EQ(volume.read("file"), contents);
}

TEST_F(Overlap, WritesInFlightHoldBoundedMemory) {
  const std::string bytes = random_bytes(kMiB, 4);
  uint64_t most_bytes = 0;
  for (int i = 0; i < 64; ++i) {
    volume.write(file, 0, bytes);
    most_bytes = std::max(most_bytes, disk().held_bytes());
  }
  EXPECT_GT(most_bytes, 2 * kMiB);
  EXPECT_LE(most_bytes, 17 * kMiB);
}

}  // namespace
}  // namespace hwfs::test
