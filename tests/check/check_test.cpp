#include <gmock/gmock.h>

#include "core/check/repair.h"
#include "core/format/list_blocks.h"
#include "tests/support/errors.h"
#include "tests/support/forge.h"
#include "tests/support/model.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using format::Slot;
using testing::HasSubstr;

class Check : public testing::Test {
 protected:
  Check() {
    volume.files().set_xattr(small, "user.a", "b");
    volume.files().link(small, directory, "second");
    slot_of_big = volume.slot(big);
    directory_block = volume.block_of(directory, 0);
    volume.close();
  }

  // Whatever fsck finds, the file system must meet it with errors and not with a crash or a hang.
  void expect_found(const std::string& line) {
    EXPECT_THAT(volume.problems(), HasSubstr(line));
    code_of([&] {
      volume.open();
      code_of([&] { read_model(volume.files()); });
      code_of([&] { volume.create("new", "bytes"); });
      for (const char* name : {"big", "small"}) code_of([&] { volume.files().unlink(volume.root(), name); });
      volume.close();
    });
  }

  TestVolume volume{{4 * kMiB, format::Profile::posix, kKiB}};
  SlotNumber big = volume.create("big", random_bytes(600 * kKiB, 1));
  SlotNumber small = volume.create("small", random_bytes(3000, 2));
  SlotNumber directory = volume.make_directory(volume.root(), "directory");
  Slot slot_of_big;
  BlockNumber directory_block{};
};

TEST_F(Check, ASoundVolumeIsClean) {
  const check::Report report = check::check_volume(volume.device());
  EXPECT_TRUE(report.is_clean() && report.notes.empty());
  EXPECT_EQ(report.file_count, 4);
}

TEST_F(Check, ABitFlippedInAnyBlockInUseIsFound) {
  const uint64_t used_blocks = check::check_volume(volume.device()).used_blocks;
  uint64_t found = 0;
  for (uint32_t block = 1; block < 1200; ++block) {
    volume.flip_bit(volume.offset_of(BlockNumber{block}) + block % kKiB);
    found += volume.problems().empty() ? 0 : 1;
    volume.flip_bit(volume.offset_of(BlockNumber{block}) + block % kKiB);
  }
  EXPECT_EQ(found, used_blocks - 1);  // Block 0 holds nothing.
}

TEST_F(Check, EitherLabel) {
  for (const size_t copy : {0, 1}) {
    volume.flip_bit(format::Layout::label_offset_bytes(copy) + 1000);
    EXPECT_THAT(volume.problems(), testing::MatchesRegex("label: [^\n]*\n"));
    volume.flip_bit(format::Layout::label_offset_bytes(copy) + 1000);
  }
}

TEST_F(Check, BlocksClaimedTwice) {
  forge_slot(volume, small, [&](Slot& slot) { slot.direct[1] = slot_of_big.direct[5]; });
  expect_found("block_claimed_twice: /small");
}

TEST_F(Check, BlocksOutOfRange) {
  forge_slot(volume, small, [](Slot& slot) { slot.direct[1] = BlockNumber{UINT32_MAX}; });
  expect_found("block_out_of_range: /small");
}

TEST_F(Check, AChainThatLoops) {
  forge_block(volume, slot_of_big.root_inode, [&](Bytes block) { format::set_link(block, slot_of_big.root_inode); });
  expect_found("block_claimed_twice: /big");
}

TEST_F(Check, AListThatDisagreesWithTheChain) {
  forge_block(volume, slot_of_big.root_double_indirect, [](Bytes block) { store(block, 20, BlockNumber::none); });
  expect_found("double_indirect: /big");
}

TEST_F(Check, AWrongLength) {
  forge_slot(volume, big, [](Slot& slot) { slot.length_bytes = 5; });
  expect_found("length: /big");
}

TEST_F(Check, AWrongLinkCount) {
  forge_slot(volume, small, [](Slot& slot) { slot.attributes.link_count = 1; });
  expect_found("it has 2 links, and its slot counts 1");
}

TEST_F(Check, ABrokenDirectory) {
  forge_block(volume, directory_block, [](Bytes block) { block[9] = std::byte{'/'}; });
  expect_found("directory: /directory");
}

TEST_F(Check, AFileThatNothingLeadsTo) {
  forge_slot(volume, small, [](Slot& slot) { slot.attribute_file = SlotNumber::none; });
  expect_found("unreachable");
}

TEST_F(Check, AnOrphanListThatLeadsAstray) {
  forge_header(volume, [&](format::SuperblockHeader& header) { header.orphans = big; });
  expect_found("the orphan list is broken");
}

TEST_F(Check, AWrongCountOfFreeBlocks) {
  forge_header(volume, [](format::SuperblockHeader& header) { --header.free_blocks; });
  expect_found("the superblock counts");
}

TEST_F(Check, ALostRangeIsListedAndReadsAsAnErrorUntilItIsOverwritten) {
  volume.open();
  volume.files().punch(big, kKiB, kKiB);
  volume.close();
  forge_slot(volume, big, [](Slot& slot) { slot.set_direct_pointer(1, {BlockNumber::none, true}); });
  const check::Report report = check::check_volume(volume.device());
  EXPECT_TRUE(report.is_clean());
  ASSERT_EQ(report.lost_ranges.size(), 1);
  EXPECT_THAT(check::describe(report.lost_ranges[0]), HasSubstr("/big: bytes 1024 to 2047"));

  volume.open();
  EXPECT_EQ(code_of([&] { volume.read(big, 2000, 1); }), EIO);
  EXPECT_EQ(code_of([&] { volume.write(big, 2000, "part"); }), EIO);
  EXPECT_FALSE(volume.volume().first_error());
  volume.write(big, kKiB, std::string(kKiB, 'x'));
  EXPECT_EQ(volume.read(big, 2000, 1), "x");
}

TEST_F(Check, AnAttributeFileWithPermissionsIsCleanAndCanBeRemoved) {
  volume.open();
  const SlotNumber attribute_file = volume.slot(small).attribute_file;
  volume.close();
  forge_slot(volume, attribute_file, [](Slot& slot) { slot.attributes.mode = 0644; });
  EXPECT_EQ(volume.problems(), "");
  volume.open();
  EXPECT_EQ(code_of([&] { volume.files().remove_xattr(small, "user.a"); }), 0);
}

TEST_F(Check, ASlotFileThatEndsInsideABlock) {
  volume.open();
  for (int i = 0; i < 10; ++i) volume.create(std::to_string(i));
  volume.close();
  forge_slot(volume, format::kSlotFile, [](Slot& slot) { --slot.length_bytes; });
  expect_found("slot 1 has an impossible length");
}

TEST_F(Check, UnusedBytesInAnInodeBlockDoNotKeepItFromBeingFreed) {
  forge_block(volume, slot_of_big.root_inode, [](Bytes block) { block[kKiB - format::kLinkBytes - 1] = std::byte{1}; });
  EXPECT_EQ(volume.problems(), "");
  volume.open();
  volume.files().unlink(volume.root(), "big");
  volume.close();
  EXPECT_EQ(volume.problems(), "");
}

TEST_F(Check, AJournalThatSpoilsABlockIsNotReplayedOverItsRepair) {
  volume.open();
  volume.create("new");
  volume.files().sync();
  volume.crash();
  const format::Layout& layout = volume.layout();
  auto record = load<format::CommitRecord>(text_bytes(volume.peek(layout.record_offset_bytes(0), 4 * kKiB)));
  const uint64_t body = volume.offset_of(layout.journal_half(record.sequence));
  volume.poke(body + sizeof(format::BodyHeader) + offsetof(format::Homes, backup),
              std::string(as_text(bytes_of(layout.homes_of_map_block(0).backup))));
  record.body_crc = crc32c(text_bytes(volume.peek(body, (1 + record.image_count) * kKiB)));
  volume.poke(layout.record_offset_bytes(0), std::string(as_text(format::encode_header(record))));
  EXPECT_THAT(volume.problems(), HasSubstr("checksum map block 0"));
  EXPECT_EQ(check::repair_volume(volume.device()).obstacle, "");
  EXPECT_EQ(volume.problems(), "");
}

}  // namespace
}  // namespace hwfs::test
