#include <gmock/gmock.h>

#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/shuffling_device.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using device::BlockClass;
using device::Operation;
using device::Request;
using testing::HasSubstr;

class Journal : public testing::Test {
 protected:
  static constexpr uint64_t kSizeBytes = 8 * kMiB;

  // Commits, and loses every write after the commit record's flush.
  void commit_and_crash() {
    int flushes = 0;
    device.on_request = [&](const Request& request) {
      if (flushes == 2) return EIO;
      flushes += request.operation == Operation::flush ? 1 : 0;
      return 0;
    };
    EXPECT_EQ(code_of([&] { volume.files().sync(); }), EIO);
    volume.crash();
    device.on_request = [](const Request&) { return 0; };
  }

  TestVolume volume{{kSizeBytes}, std::make_unique<ShufflingDevice>(kSizeBytes)};
  ShufflingDevice& device = dynamic_cast<ShufflingDevice&>(volume.device());
};

TEST_F(Journal, ACommitIsBodyFlushRecordFlushAndThenHomes) {
  std::string order;
  device.on_request = [&](const Request& request) {
    char letter = request.block_class == BlockClass::data      ? 'd'
                  : request.block_class == BlockClass::journal ? 'j'
                                                               : 'm';
    if (request.offset_bytes == volume.layout().record_offset_bytes(0)) letter = '1';
    if (request.offset_bytes == volume.layout().record_offset_bytes(1)) letter = '2';
    if (request.operation == Operation::flush) letter = 'F';
    if (request.operation != Operation::read && !order.ends_with(letter)) order += letter;
    return 0;
  };
  volume.create("a", "one");
  volume.create("b", "two");
  volume.files().sync();
  volume.files().sync();
  EXPECT_THAT(order, testing::MatchesRegex("d[mj]+F1F(2m|m2|m2m)"));
}

TEST_F(Journal, ChangesThatWereNotCommittedVanishWhole) {
  const SlotNumber file = volume.create("kept", "old contents");
  volume.files().sync();
  volume.write(file, 0, "NEW");
  volume.files().unlink(volume.root(), "kept");
  volume.create("lost", random_bytes(kMiB, 1));
  volume.crash();
  volume.open();
  EXPECT_EQ(volume.read("kept"), "old contents");
  EXPECT_FALSE(volume.files().lookup(volume.root(), "lost"));
  EXPECT_EQ(volume.problems(), "");
}

TEST_F(Journal, AReaderReplaysInMemoryAndAWriterOnTheDevice) {
  volume.create("file", "committed");
  commit_and_crash();
  const std::string before = volume.peek(0, kSizeBytes);
  volume.options.access = device::Access::read_only;
  volume.open();
  EXPECT_EQ(volume.read("file"), "committed");
  EXPECT_EQ(code_of([&] { volume.create("new"); }), EROFS);
  volume.close();
  EXPECT_EQ(volume.problems(), "");
  EXPECT_TRUE(volume.peek(0, kSizeBytes) == before);

  volume.options.access = device::Access::read_write;
  volume.open();
  volume.remount();
  EXPECT_EQ(volume.read("file"), "committed");
}

TEST_F(Journal, ANewestRecordOverABadBodyIsDamage) {
  volume.create("file", "committed");
  commit_and_crash();
  for (const uint64_t half : {0, 1}) volume.flip_bit(volume.offset_of(volume.layout().journal_half(half)) + 5000);
  EXPECT_THAT(message_of([&] { volume.open(); }), HasSubstr("journal of commit 2 is damaged"));
  EXPECT_THAT(volume.problems(), HasSubstr("journal"));
}

TEST_F(Journal, EitherCopyOfTheRecordIsEnough) {
  for (const size_t copy : {0, 1, 0}) {
    volume.write(volume.files().lookup(volume.root(), "f") ? volume.find("f") : volume.create("f"), 0,
                 std::to_string(copy));
    volume.close();
    volume.flip_bit(volume.layout().record_offset_bytes(copy) + 30);
    volume.open();
    EXPECT_EQ(volume.read("f"), std::to_string(copy));
  }
}

TEST_F(Journal, WhicheverWriteOrFlushFailsTheVolumeTurnsReadOnlyAndTheLastCommitIsWhole) {
  const std::string old_bytes = random_bytes(200'000, 1);
  const std::string new_bytes = random_bytes(200'000, 2);
  const SlotNumber file = volume.create("file");
  int code = EIO;
  for (int doomed = 0; code != 0; ++doomed) {
    volume.write(file, 0, old_bytes);
    volume.files().sync();
    int seen = 0;
    device.on_request = [&](const Request& request) {
      return request.operation != Operation::read && seen++ == doomed ? EIO : 0;
    };
    code = code_of([&] {
      volume.write(file, 0, new_bytes);
      volume.files().sync();
    });
    ASSERT_EQ(code, seen > doomed ? EIO : 0);
    if (code != 0) {
      EXPECT_EQ(code_of([&] { volume.create("more"); }), EROFS);
      EXPECT_EQ(code_of([&] { volume.files().sync(); }), EIO);
      EXPECT_TRUE(volume.read("file") == old_bytes || volume.read("file") == new_bytes);
    }
    volume.crash();
    device.on_request = [](const Request&) { return 0; };
    EXPECT_EQ(volume.problems(), "");
    volume.open();
    EXPECT_TRUE(volume.read("file") == old_bytes || volume.read("file") == new_bytes) << doomed;
  }
}

TEST_F(Journal, FreedBlocksAreDiscardedOnlyAfterTheirCommit) {
  volume.options.discard = true;
  volume.create("file", random_bytes(kMiB, 1));
  volume.remount();
  int flushes = 0;
  uint64_t discarded_bytes = 0;
  device.on_request = [&](const Request& request) {
    flushes += request.operation == Operation::flush ? 1 : 0;
    if (request.operation == Operation::discard && flushes == 2) discarded_bytes += request.length_bytes;
    return 0;
  };
  volume.files().unlink(volume.root(), "file");
  volume.files().sync();
  EXPECT_EQ(discarded_bytes, kMiB + 4096);  // With its inode block.
}

}  // namespace
}  // namespace hwfs::test
