// Where blocks go, and what happens when they run out.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/shuffling_device.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using engine::SeekTarget;
using format::Profile;

TEST(Space, AdjacentBlocksGoAsOneRequest) {
  TestVolume volume({64 * kMiB});
  const SlotNumber file = volume.create("file");
  const volume::RequestCounts& counts = volume.volume().request_counts();
  const volume::RequestCounts before = counts;
  volume.write(file, 0, random_bytes(kMiB, 1));
  EXPECT_LE(counts.writes - before.writes, 2);  // The direct pointers' blocks, and the inode block's.
  volume.read("file");
  EXPECT_LE(counts.reads - before.reads, 2);
}

TEST(Space, HundredsOfWritersThatTakeTurnsGetExtentsAsLongAsTwoDo) {
  constexpr uint64_t kBlocks = 128;
  const auto extents_per_file = [](size_t count) {
    TestVolume volume({256 * kMiB, Profile::posix, kKiB});
    std::vector<SlotNumber> files(count);
    for (size_t i = 0; i < count; ++i) files[i] = volume.create(std::to_string(i));
    size_t extents = 0;
    for (uint64_t offset = 0; offset < kBlocks * kKiB; offset += kKiB) {
      for (const SlotNumber file : files) {
        volume.write(file, offset, std::string(kKiB, 'x'));
        extents += offset == 0 || volume.block_of(file, offset) != volume.block_of(file, offset - kKiB) + 1 ? 1 : 0;
      }
    }
    return extents / count;
  };
  EXPECT_LE(extents_per_file(200), extents_per_file(2) + 1);
}

TEST(Space, SeeksInThousandsOfFilesDoNotReadTheirListsAgain) {
  TestVolume volume({64 * kMiB, Profile::posix, kKiB});
  constexpr uint64_t kStrideBytes = 64 * kMiB;  // Further than one block of a list reaches.
  std::vector<SlotNumber> files(1500);
  for (size_t i = 0; i < files.size(); ++i) {
    files[i] = volume.create(std::to_string(i));
    for (uint64_t part = 1; part <= 3; ++part) volume.write(files[i], part * kStrideBytes, "x");
  }
  const auto list_cycles = [&] {
    return volume.stack().engine.cycles().cycles_in(engine::State::read_double_indirect);
  };
  const uint64_t before = list_cycles();
  for (const SlotNumber file : files) volume.block_of(file, kStrideBytes);
  EXPECT_EQ(list_cycles() - before, files.size() * engine::cycles_to_move(kKiB));
}

TEST(Space, WritersThatTakeTurnsStillGetLongRuns) {
  TestVolume volume({64 * kMiB});
  const std::array files = {volume.create("a"), volume.create("b")};
  for (uint64_t offset = 0; offset < 4 * kMiB; offset += 4096) {
    for (const SlotNumber file : files) volume.write(file, offset, std::string(4096, 'x'));
  }
  int breaks = 0;
  for (uint64_t offset = 4096; offset < 4 * kMiB; offset += 4096) {
    breaks += volume.block_of(files[0], offset) == volume.block_of(files[0], offset - 4096) + 1 ? 0 : 1;
  }
  EXPECT_LE(breaks, 8);
}

TEST(Space, AByteAtOneTebibyteTakesAFewBlocks) {
  TestVolume volume({8 * kMiB, Profile::posix, kKiB});
  const SlotNumber file = volume.create("sparse", "start");
  volume.write(file, kTiB / 2, "middle");
  volume.write(file, kTiB, "end");
  volume.remount();
  EXPECT_EQ(volume.files().stat(file).allocated_bytes, (3 + 2 + 2) * kKiB);
  EXPECT_EQ(volume.read(file, kTiB - 2, 100), std::string("\0\0end", 5));
  EXPECT_EQ(volume.files().seek(file, 0, SeekTarget::hole), kKiB);
  EXPECT_EQ(volume.files().seek(file, kKiB, SeekTarget::data), kTiB / 2);
  EXPECT_EQ(code_of([&] { volume.files().seek(file, kTiB + 3, SeekTarget::data); }), ENXIO);
  EXPECT_EQ(code_of([&] { volume.write(file, 4 * kTiB, "x"); }), EFBIG);
  volume.files().punch(file, kKiB, kTiB - kKiB);
  EXPECT_EQ(volume.files().stat(file).allocated_bytes, (2 + 1) * kKiB);
  volume.close();
  EXPECT_EQ(volume.problems(), "");
}

TEST(Space, AWriteIsAcceptedEarlyOnlyIfItWillBeWhole) {
  TestVolume volume({4 * kMiB});
  const SlotNumber file = volume.create("file");
  const std::string bytes = random_bytes(100'000, 1);
  uint64_t offset = 0;
  for (bool is_whole = true; is_whole;) {
    bool accepted = false;
    uint64_t written = 0;
    code_of([&] { written = volume.files().write(file, offset, text_bytes(bytes), false, [&] { accepted = true; }); });
    is_whole = written == bytes.size();
    EXPECT_EQ(accepted, is_whole);
    offset += written;
  }
  EXPECT_GT(offset, 2 * kMiB);
}

TEST(Space, AFullVolumeCanBeOverwrittenTruncatedAndEmptied) {
  TestVolume volume({4 * kMiB});
  const SlotNumber reserved = volume.create("reserved");
  volume.files().allocate(reserved, 0, 100'000, false);
  const SlotNumber filler = volume.fill("filler");
  EXPECT_EQ(volume.files().capacity().usable_blocks, 0);
  EXPECT_EQ(code_of([&] { volume.files().allocate(reserved, 0, kMiB, false); }), ENOSPC);

  const std::string bytes = random_bytes(volume.files().stat(filler).size_bytes, 2);
  volume.write(reserved, 5, bytes.substr(0, 90'000));
  volume.write(filler, 0, bytes);
  volume.files().change(filler, {.size_bytes = bytes.size() - 1});
  volume.remount();
  EXPECT_TRUE(volume.read("reserved") == std::string(5, '\0') + bytes.substr(0, 90'000) + std::string(9995, '\0'));
  EXPECT_TRUE(volume.read("filler") == bytes.substr(0, bytes.size() - 1));

  // The space comes back at once, without waiting for a commit.
  volume.files().unlink(volume.root(), "filler");
  EXPECT_EQ(volume.files().stat(volume.fill("again")).size_bytes, bytes.size());
}

TEST(Space, OnlySpaceLimitsTheNumberOfFiles) {
  TestVolume volume({4 * kMiB, Profile::posix, kKiB});
  int count = 0;
  while (code_of([&] { volume.create(std::to_string(count)); }) == 0) ++count;
  EXPECT_GT(count, 11'000);
  EXPECT_EQ(volume.files().capacity().usable_blocks, 0);
  volume.remount();
  while (count > 0) volume.files().unlink(volume.root(), std::to_string(--count));
  EXPECT_EQ(volume.files().stat(volume.root()).allocated_bytes, 0);
  volume.close();
  EXPECT_EQ(volume.problems(), "");
}

TEST(Space, ReplacingAttributesOnAFullVolumeLeavesTheReserveAlone) {
  TestVolume volume({2 * kMiB, Profile::posix, kKiB});
  const SlotNumber file = volume.create("file", "bytes");
  volume.files().set_xattr(file, "user.a", "0");
  const SlotNumber directory = volume.make_directory(volume.root(), "directory");
  // Names that come and go leave the directory with room for more files than there are slots.
  for (int i = 0; i <= 300; ++i) volume.files().link(file, directory, std::to_string(i));
  for (int i = 0; i < 300; ++i) volume.files().unlink(directory, std::to_string(i));
  volume.fill("filler");
  const uint64_t free_blocks = volume.files().capacity().free_blocks;
  for (int i = 0; i < 300; ++i) {
    code_of([&] { volume.files().create(directory, std::to_string(i), {.mode = S_IFREG}); });
    volume.files().set_xattr(file, "user.a", std::to_string(i));
  }
  EXPECT_GE(volume.files().capacity().free_blocks, free_blocks - 3);
}

TEST(Transaction, ThatAnyExceptionCutsShortIsNeverCommitted) {
  TestVolume volume({4 * kMiB});
  engine::Engine& engine = volume.stack().engine;
  const auto half = [&] {
    engine.execute({.operation = engine::Operation::create});
    throw std::bad_alloc();
  };
  EXPECT_THROW(engine.transact({.added_slots = 1}, half), std::bad_alloc);
  EXPECT_EQ(code_of([&] { volume.close(); }), EIO);
  EXPECT_EQ(volume.problems(), "");
}

class Fragments : public testing::TestWithParam<format::VolumePlan> {};

// Freeing every other block of a full volume makes the longest freelist that there can be.
TEST_P(Fragments, TheFreelistGrowsAndShrinksAgain) {
  TestVolume volume(GetParam());
  const uint64_t block_bytes = GetParam().block_bytes;
  volume.create("first");
  const uint64_t free_blocks = volume.files().capacity().free_blocks;
  const SlotNumber file = volume.fill("file");
  const uint64_t size_bytes = volume.files().stat(file).size_bytes;
  for (uint64_t offset = 0; offset < size_bytes; offset += 2 * block_bytes)
    volume.files().punch(file, offset, block_bytes);
  volume.close();
  EXPECT_EQ(volume.problems(), "");
  volume.open();
  volume.fill("between");
  volume.files().unlink(volume.root(), "file");
  volume.files().unlink(volume.root(), "between");
  EXPECT_EQ(volume.files().capacity().free_blocks, free_blocks);
  volume.close();
  EXPECT_EQ(volume.problems(), "");
}

INSTANTIATE_TEST_SUITE_P(BothProfiles, Fragments,
                         testing::Values(format::VolumePlan{8 * kMiB, Profile::posix, kKiB},
                                         format::VolumePlan{kMiB, Profile::classic, 64}));

TEST(Space, ATinyFullVolumeCanLoseAnyOfAFilesAttributes) {
  for (const uint64_t block_bytes : {kKiB, 4 * kKiB}) {
    TestVolume volume({2 * kMiB, Profile::posix, block_bytes});
    const SlotNumber file = volume.create("file");
    const auto name = [](int index) { return fmt::format("user.{:02}", index); };
    for (int i = 0; i < 64; ++i) volume.files().set_xattr(file, name(i), std::string(2030, 'x'));
    volume.fill("rest");
    for (int i = 0; i < 64; ++i) {
      ASSERT_EQ(code_of([&] { volume.files().remove_xattr(file, name(i)); }), 0) << block_bytes << " " << i;
      const SlotNumber rest = volume.find("rest");
      code_of([&] { volume.write(rest, volume.files().stat(rest).size_bytes, std::string(8 * kKiB, 'x')); });
    }
    volume.close();
    EXPECT_EQ(volume.problems(), "");
  }
}

TEST(Space, RecoveryFinishesATruncateThatTookSeveralCommits) {
  TestVolume volume({32 * kMiB, format::Profile::posix, kKiB}, std::make_unique<ShufflingDevice>(32 * kMiB));
  const std::array files = {volume.create("file"), volume.create("other")};
  for (uint64_t offset = 0; offset < 8 * kMiB; offset += kKiB) {
    for (const SlotNumber file : files) {
      volume.write(file, offset, std::string(kKiB, 'x'));
      volume.files().close(file);
    }
  }
  volume.options.cache_bytes = 16 * kKiB;
  volume.remount();
  auto& device = dynamic_cast<ShufflingDevice&>(volume.device());
  int flushes = 0;
  device.on_request = [&](const device::Request& request) {
    flushes += request.operation == device::Operation::flush ? 1 : 0;
    return flushes > 4 ? EIO : 0;
  };
  EXPECT_EQ(code_of([&] { volume.files().change(files[0], {.size_bytes = 10}); }), EIO);
  volume.crash();
  device.on_request = [](const device::Request&) { return 0; };
  EXPECT_EQ(volume.problems(), "");
  volume.open();
  EXPECT_EQ(volume.read("file"), "xxxxxxxxxx");
  EXPECT_EQ(volume.files().stat(files[0]).allocated_bytes, kKiB);
}

}  // namespace
}  // namespace hwfs::test
