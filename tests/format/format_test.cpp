#include <gmock/gmock.h>
#include <sys/stat.h>

#include <set>

#include "core/format/directory.h"
#include "core/format/extended_attributes.h"
#include "core/format/layout.h"
#include "core/format/list_blocks.h"
#include "tests/support/errors.h"

namespace hwfs::test {
namespace {

using namespace format;
using testing::HasSubstr;

// The figures in docs/format.md. Stored volumes depend on them.
TEST(Format, StructuresHoldWhatTheManualSays) {
  const auto counts = [](Profile profile, uint64_t block_bytes) {
    const Shape shape(plan_label({kGiB, profile, block_bytes}));
    return std::array{shape.superblock_slots, shape.inode_pointers, shape.double_indirect_pointers,
                      shape.freelist_extents};
  };
  EXPECT_THAT(counts(Profile::posix, 1024), testing::ElementsAre(16, 240, 251, 127));
  EXPECT_THAT(counts(Profile::posix, 4096), testing::ElementsAre(64, 984, 1019, 511));
  EXPECT_THAT(counts(Profile::classic, 64), testing::ElementsAre(8, 15, 15, 7));
  EXPECT_EQ(offsetof(Label, uuid), 72);
  EXPECT_EQ(offsetof(Slot, direct), 48);
  EXPECT_EQ(offsetof(Slot, attributes) + offsetof(Attributes, short_target), 176);
}

TEST(Layout, GivesEveryBlockAPlaceOfItsOwnThatGrowingDoesNotMove) {
  const Label label = plan_label({5 * kMiB + 3000, Profile::posix, kKiB});
  const Layout layout(label, label.size_bytes);
  const Layout grown(label, 100 * kMiB);
  std::set<DeviceBlock> used;
  const auto take = [&](Homes homes, Homes when_grown) {
    EXPECT_TRUE(homes.home == when_grown.home && homes.backup == when_grown.backup);
    for (const DeviceBlock block : {homes.home, homes.backup}) {
      EXPECT_TRUE(block == DeviceBlock::none || (layout.is_home(block) && used.insert(block).second)) << raw(block);
    }
  };
  for (uint32_t i = 0; i < layout.block_count(); ++i)
    take(layout.homes_of(BlockNumber{i}), grown.homes_of(BlockNumber{i}));
  for (uint32_t i = 0; i < layout.table_block_count(); ++i)
    take(layout.homes_of_table_block(i), grown.homes_of_table_block(i));
  for (uint32_t i = 0; i < label.map_blocks; ++i) take(layout.homes_of_map_block(i), grown.homes_of_map_block(i));
  EXPECT_EQ(raw(*used.rbegin()) + 1, label.size_bytes / kKiB);
  EXPECT_GE(Layout::largest_size_bytes(label), 1024 * label.size_bytes);
}

TEST(Label, RefusesAPlanThatCannotWorkAndSaysWhatWould) {
  EXPECT_THAT(message_of([] { plan_label({kGiB, Profile::posix, 512}); }), HasSubstr("1 KiB to 64 KiB"));
  EXPECT_THAT(message_of([] { plan_label({kGiB, Profile::classic, 96}); }), HasSubstr("power of two"));
  EXPECT_THAT(message_of([] { plan_label({17 * kTiB}); }), HasSubstr("reach 16 TiB"));
  EXPECT_EQ(code_of([] { plan_label({16 * kTiB}); }), 0);
  EXPECT_EQ(code_of([] { plan_label({4 * kTiB, Profile::posix, kKiB}); }), 0);
  for (const uint64_t block_bytes : {kKiB, 4 * kKiB, 64 * kKiB}) {
    const std::string message = message_of([&] { plan_label({1000, Profile::posix, block_bytes}); });
    const uint64_t suggested_bytes = std::stoull(message.substr(message.rfind(' '))) * kKiB;
    const Label label = plan_label({suggested_bytes, Profile::posix, block_bytes});
    EXPECT_EQ(decode_label(encode_header(label)).size_bytes, suggested_bytes);
  }
}

TEST(Label, WithAValidChecksumMustStillMakeSense) {
  for (const auto field : {&Label::block_bytes, &Label::superblock_blocks, &Label::journal_half_blocks,
                           &Label::table_piece_blocks, &Label::map_blocks}) {
    for (const uint32_t value : {0U, UINT32_MAX}) {
      Label label = plan_label({kGiB});
      label.*field = value;
      EXPECT_THAT(message_of([&] { decode_label(encode_header(label)); }), HasSubstr("impossible"));
    }
  }
}

TEST(DirectoryRecords, AreFoundBetweenGapsAndRefusedIfTheyCannotBeRight) {
  ByteVector section(kSectionBytes);
  copy_bytes(encode_record(SlotNumber{9}, S_IFDIR, "nine"), Bytes(section).subspan(24));
  const std::vector<DirectoryRecord> records = decode_section(section, 2048);
  ASSERT_EQ(records.size(), 1);
  EXPECT_TRUE(records[0].position == 2072 && records[0].name == "nine" && records[0].type == S_IFDIR);
  for (const char* name : {"", ".", "..", "a/b"}) {
    EXPECT_EQ(code_of([&] { decode_record(encode_record(SlotNumber{9}, S_IFREG, name), 0); }), EIO) << name;
  }
  const ByteVector record = encode_record(SlotNumber{9}, S_IFREG, "runs past the end");
  EXPECT_EQ(code_of([&] { decode_section(ConstBytes(record).first(16), 0); }), EIO);
}

TEST(ExtendedAttributeRecords, AreRefusedWhenCutShort) {
  const ExtendedAttributes attributes = {{"user.a", std::string("x\0y", 3)}};
  const ByteVector bytes = encode_extended_attributes(attributes);
  EXPECT_EQ(decode_extended_attributes(bytes), attributes);
  for (size_t size = 1; size < bytes.size(); ++size) {
    EXPECT_EQ(code_of([&] { decode_extended_attributes(ConstBytes(bytes).first(size)); }), EIO) << size;
  }
}

}  // namespace
}  // namespace hwfs::test
