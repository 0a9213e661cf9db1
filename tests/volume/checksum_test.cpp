#include <gmock/gmock.h>

#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

class Checksums : public testing::Test {
 protected:
  Checksums() {
    volume.options.log = [this](std::string_view line) { log += line; };
    volume.remount();
  }

  TestVolume volume{{16 * kMiB}};
  std::string bytes = random_bytes(100'000, 1);
  SlotNumber file = volume.create("file", bytes);
  std::string log;
};

TEST_F(Checksums, ABadDataBlockIsAnErrorAndItsNeighboursAreNot) {
  volume.flip_bit(volume.offset_of(volume.block_of(file, 8192)) + 77);
  EXPECT_THAT(message_of([&] { volume.read("file"); }), HasSubstr("fails its checksum"));
  EXPECT_EQ(code_of([&] { volume.write(file, 8200, "part of it"); }), EIO);
  EXPECT_TRUE(volume.read(file, 0, 8192) == bytes.substr(0, 8192));
  EXPECT_THAT(volume.problems(), HasSubstr("data: /file: bytes 8192 to 12287"));

  volume.write(file, 8192, bytes.substr(8192, 4096));
  volume.remount();
  EXPECT_TRUE(volume.read("file") == bytes);
  EXPECT_EQ(volume.volume().state().error, 1);
}

TEST_F(Checksums, AMisdirectedWriteShows) {
  volume.poke(volume.offset_of(volume.block_of(file, 0)), bytes.substr(4096, 4096));
  EXPECT_EQ(code_of([&] { volume.read(file, 0, 1); }), EIO);
}

TEST_F(Checksums, ABadInodeBlockStopsATruncateBeforeItChangesAnything) {
  const uint64_t inode_offset = volume.offset_of(volume.slot(file).root_inode);
  volume.close();
  volume.flip_bit(inode_offset + 100);
  volume.open();
  EXPECT_EQ(code_of([&] { volume.files().change(file, {.size_bytes = 0}); }), EIO);
  EXPECT_TRUE(volume.read(file, 0, 4096) == bytes.substr(0, 4096));
  volume.create("other", "still writable");
  volume.remount();
  EXPECT_EQ(volume.read("other"), "still writable");
}

TEST_F(Checksums, ABadDirectoryBlockHidesOnlyItsOwnNames) {
  for (int i = 0; i < 600; ++i) volume.create(std::to_string(i), std::to_string(i));
  const uint64_t block_offset = volume.offset_of(volume.block_of(volume.root(), 4096));
  volume.close();
  volume.flip_bit(block_offset);
  volume.open();
  EXPECT_EQ(volume.read("0") + volume.read("599"), "0599");
  EXPECT_EQ(code_of([&] { volume.find("300"); }), EIO);
  EXPECT_EQ(code_of([&] { volume.create("300"); }), EIO);
}

TEST_F(Checksums, EitherCopyOfWhatIsKeptTwiceIsEnough) {
  const format::Layout& layout = volume.layout();
  for (const format::Homes homes :
       {layout.homes_of(format::kSuperblockStart), layout.homes_of_table_block(0), layout.homes_of_map_block(0)}) {
    for (const DeviceBlock copy : {homes.home, homes.backup}) {
      volume.close();
      const std::string good = volume.peek(volume.offset_of(copy), 4096);
      volume.poke(volume.offset_of(copy), std::string(4096, '\0'));
      EXPECT_THAT(volume.problems(), testing::StartsWith("bad_copy"));
      log.clear();
      volume.open();
      EXPECT_TRUE(volume.read("file") == bytes);
      EXPECT_TRUE(copy == homes.backup || log.ends_with("using the other copy")) << log;
      volume.poke(volume.offset_of(copy), good);
    }
  }
}

TEST_F(Checksums, AnOutOfDateTableBlockGivesWayToItsNewerCopy) {
  const uint64_t table_offset = volume.offset_of(volume.layout().homes_of_table_block(0).home);
  const std::string older = volume.peek(table_offset, 4096);
  volume.create("newer", bytes);
  volume.close();
  volume.poke(table_offset, older);
  EXPECT_THAT(volume.problems(), HasSubstr("out of date"));
  volume.open();
  EXPECT_TRUE(volume.read("newer") == bytes);
}

TEST_F(Checksums, TheSlotFileIsFoundThroughItsShadow) {
  for (int i = 0; i < 400; ++i) volume.create(std::to_string(i), std::to_string(i));
  volume.close();
  const std::string superblock = volume.peek(volume.offset_of(format::kSuperblockStart), 4096);
  const auto slot_file = load<format::Slot>(text_bytes(superblock), raw(format::kSlotFile) * sizeof(format::Slot));
  volume.flip_bit(volume.offset_of(slot_file.root_inode) + 20);
  volume.open();
  EXPECT_EQ(volume.read("399"), "399");
  EXPECT_THAT(log, HasSubstr("using the other copy"));
}

TEST(BlockCache, KeepsToItsSizeButForDirtyAndHeldBlocks) {
  volume::BlockCache cache(4);
  const auto add = [&](uint64_t home) {
    auto block = std::make_shared<volume::Block>(volume::Block{{DeviceBlock{home}}});
    cache.insert(block);
    return block;
  };
  const volume::BlockRef held = add(1);
  cache.mark_dirty(*add(2), volume::BlockCache::Status::journalled);
  for (uint64_t home = 3; home <= 100; ++home) add(home);
  std::vector<uint64_t> kept;
  for (uint64_t home = 1; home <= 100; ++home) {
    if (cache.find(DeviceBlock{home})) kept.push_back(home);
  }
  EXPECT_THAT(kept, testing::ElementsAre(1, 2, 99, 100));
}

}  // namespace
}  // namespace hwfs::test
