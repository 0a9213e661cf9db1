// Small commits, which send their record along with their blocks.
#include <gmock/gmock.h>

#include "core/volume/labels.h"
#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/shuffling_device.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using format::CommitRecord;

class OneFlush : public testing::Test {
 protected:
  void SetUp() override {
    file = volume.create("file");
    for (int i = 0; i < 3; ++i) write_and_sync("older");
  }

  // Returns how many flushes that took.
  uint64_t write_and_sync(const std::string& bytes) {
    const uint64_t before = volume.volume().request_counts().flushes;
    volume.write(file, 0, bytes);
    volume.files().sync();
    return volume.volume().request_counts().flushes - before;
  }

  uint64_t record_offset(size_t copy) const { return volume.layout().record_offset_bytes(copy); }
  std::string record_bytes(size_t copy) { return volume.peek(record_offset(copy), format::kHeaderBytes); }
  CommitRecord record() { return load<CommitRecord>(text_bytes(record_bytes(0))); }

  // Leaves the device as a cut straight after the commit's flush would. Returns where the new bytes lie.
  uint64_t commit_without_confirmation(const std::string& bytes) {
    const std::string older = record_bytes(0);
    write_and_sync(bytes);
    const uint64_t offset = volume.offset_of(volume.block_of(file, 0));
    volume.crash();
    volume.poke(record_offset(1 - record().first_copy), older);
    return offset;
  }

  // So many reads of this byte fail.
  void fail_reads_of(uint64_t offset, int times) {
    static_cast<ShufflingDevice&>(volume.device()).on_request = [=](const device::Request& request) mutable {
      const bool has_it = request.offset_bytes <= offset && offset < request.offset_bytes + request.into.size();
      return has_it && times-- > 0 ? EIO : 0;
    };
  }

  uint64_t body_offset() {
    const auto newest = std::max(record().sequence, load<CommitRecord>(text_bytes(record_bytes(1))).sequence);
    return volume.offset_of(volume.layout().body_extents(newest, 0, 1).at(0).start);
  }

  TestVolume volume{{8 * kMiB}, std::make_unique<ShufflingDevice>(8 * kMiB)};
  SlotNumber file = SlotNumber::none;
};

TEST_F(OneFlush, IsAllThatASmallCommitTakes) {
  for (int i = 0; i < 100; ++i) EXPECT_EQ(write_and_sync(std::to_string(i)), 1);
  EXPECT_EQ(write_and_sync(random_bytes(3 * kMiB, 1)), 2);
  EXPECT_EQ(write_and_sync("the checkpoint of a large commit needs a flush"), 2);
  EXPECT_EQ(write_and_sync("small"), 1);
}

TEST_F(OneFlush, KeepsOlderProgramsOffUntilTheVolumeIsClosed) {
  EXPECT_EQ(volume::read_label(volume.device()).incompatible_features, 1);
  volume.close();
  EXPECT_EQ(volume::read_label(volume.device()).incompatible_features, 0);
  EXPECT_EQ(volume.problems(), "");
}

TEST_F(OneFlush, CountsWithoutItsConfirmationIfAllOfItArrived) {
  commit_without_confirmation("newer");
  EXPECT_EQ(volume.problems(), "");
  volume.open();
  EXPECT_EQ(volume.read("file"), "newer");
}

TEST_F(OneFlush, IsUndoneIfABlockIsMissingThatHasTheSameCrc32c) {
  const auto ending_in_own_crc = [](uint64_t seed) {
    const std::string bytes = random_bytes(4092, seed);
    return bytes + std::string(as_text(bytes_of(crc32c(text_bytes(bytes)))));
  };
  ASSERT_EQ(crc32c(text_bytes(ending_in_own_crc(1))), crc32c(text_bytes(ending_in_own_crc(2))));
  volume.poke(commit_without_confirmation(ending_in_own_crc(1)), ending_in_own_crc(2));
  EXPECT_EQ(volume.problems(), "");
  volume.open();
  EXPECT_EQ(volume.read("file"), "older");
}

TEST_F(OneFlush, IsUndoneIfOneOfItsBlocksCannotBeRead) {
  for (const bool is_in_body : {false, true}) {
    const uint64_t data_offset = commit_without_confirmation("newer");
    fail_reads_of(is_in_body ? body_offset() : data_offset, INT_MAX);
    volume.open();
    EXPECT_EQ(volume.read("file"), "older") << is_in_body;
    fail_reads_of(0, 0);
    for (int i = 0; i < 3; ++i) write_and_sync("older");
  }
}

TEST_F(OneFlush, CountsIfASecondReadOfItsBlockSucceeds) {
  for (const bool is_in_body : {false, true}) {
    const uint64_t data_offset = commit_without_confirmation("newer");
    fail_reads_of(is_in_body ? body_offset() : data_offset, 1);
    volume.open();
    EXPECT_EQ(volume.read("file"), "newer") << is_in_body;
    for (int i = 0; i < 3; ++i) write_and_sync("older");
  }
}

TEST_F(OneFlush, IsNeverUndoneOnceItIsConfirmed) {
  write_and_sync("newer");
  const uint64_t offset = volume.offset_of(volume.block_of(file, 0));
  volume.crash();
  volume.flip_bit(offset);
  volume.open();
  EXPECT_THAT(message_of([&] { volume.read("file"); }), testing::HasSubstr("fails its checksum"));
}

TEST_F(OneFlush, KeepsTheBlocksThatItFreedForAsLongAsItCanBeUndone) {
  const std::string older = record_bytes(0);
  write_and_sync("newer");
  const uint64_t offset = volume.offset_of(volume.block_of(file, 0));
  for (int i = 0; i < 20; ++i) volume.create(std::to_string(i), "takes the lowest free block");
  volume.crash();
  volume.poke(record_offset(1 - record().first_copy), older);
  volume.flip_bit(offset);
  EXPECT_EQ(volume.problems(), "");
  volume.open();
  EXPECT_EQ(volume.read("file"), "older");
}

}  // namespace
}  // namespace hwfs::test
