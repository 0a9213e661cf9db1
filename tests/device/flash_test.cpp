// The host's management of raw flash.
#include <gmock/gmock.h>

#include "tests/device/rig.h"
#include "tests/support/random_bytes.h"
#include "tests/support/scratch.h"

namespace hwfs::test {
namespace {

using device::BlockClass;
using device::Operation;
using testing::HasSubstr;

constexpr uint64_t kSectorBytes = 4096;

void write_sector(Device& board, uint64_t sector, BlockClass block_class = BlockClass::data) {
  run(board, {Operation::write, 0, sector * kSectorBytes, kSectorBytes, {}, {}, block_class});
}

void fill_board(Device& board) {
  time_load(board, {Operation::write, 64 * kKiB, board.geometry().size_bytes / (64 * kKiB)});
}

TEST(Flash, AJournalKeptApartMakesNoDataMove) {
  const auto pages_copied = [](const std::string& separate) {
    const auto board = open_hollow("flash:,size=8M,host.separate_classes=" + separate);
    for (uint64_t sector = 16; sector < 2048; ++sector) {
      write_sector(*board, sector);
      write_sector(*board, sector % 16, BlockClass::journal);
    }
    EXPECT_GT(statistic(*board, "flash.collections"), 0);
    return statistic(*board, "flash.pages_copied");
  };
  EXPECT_EQ(pages_copied("on"), 0);
  EXPECT_GT(pages_copied("off"), 500);
}

TEST(Flash, AFreedSectorIsNotCopiedWithTheRestOfItsPage) {
  const auto board = open_hollow("flash:,size=4M,over_provisioning=0");
  fill_board(*board);
  for (uint64_t sector = 0; sector < 1024; sector += 2)
    run(*board, Request::discard(sector * kSectorBytes, kSectorBytes));
  // Each segment of 64 sectors is half valid. Filling the gaps again must collect.
  for (uint64_t sector = 0; sector < 1024; sector += 2) write_sector(*board, sector);
  EXPECT_GT(statistic(*board, "flash.collections"), 5);
  EXPECT_EQ(statistic(*board, "sectors_copied.data"), 32 * statistic(*board, "flash.collections"));
  EXPECT_EQ(statistic(*board, "flash.pages_copied"), 16 * statistic(*board, "flash.collections"));
}

TEST(Flash, SmallWritesShareAPageUntilAFlush) {
  const auto board = open_hollow("flash:,size=8M");
  time_load(*board, {Operation::write, 512, 800});
  EXPECT_EQ(statistic(*board, "flash.pages_programmed"), 50);
  time_load(*board, {Operation::write, kSectorBytes, 11, 1, true});
  EXPECT_EQ(statistic(*board, "flash.pages_programmed"), 56);
  EXPECT_EQ(statistic(*board, "flash.sectors_padded"), 1);
}

TEST(Flash, APageOnItsWayIsReadFromTheHostsBuffer) {
  const auto board = open_hollow("flash:,size=8M");
  const auto pages_read_by_a_read = [&] {
    run(*board, {Operation::read, 0, 0, 2 * kSectorBytes});
    return statistic(*board, "flash.pages_read");
  };
  write_sector(*board, 0);
  write_sector(*board, 1);
  EXPECT_EQ(pages_read_by_a_read(), 0);
  run(*board, Request::flush());
  EXPECT_EQ(pages_read_by_a_read(), 1);
}

TEST(Flash, ALogKeepsEveryChipBusyAndHostsAddTheirLinks) {
  const auto read_rate = [](const std::string& cluster) {
    const auto boards = open_hollow("flash:,size=64G" + cluster);
    time_load(*boards, {Operation::write, kMiB, 32, 4});
    run(*boards, Request::flush());
    return mb_per_s(*boards, {Operation::read, kMiB, 32, 8});
  };
  EXPECT_NEAR(read_rate(""), 1200, 60);
  EXPECT_NEAR(read_rate(",cluster.boards=2"), 1320, 60);
  EXPECT_NEAR(read_rate(",cluster.boards=2,cluster.hosts=2"), 2400, 120);
}

TEST(Flash, LevelsWearUnderDataThatNeverChanges) {
  const auto spread = [](int gap) {
    const auto board = open_hollow(fmt::format("flash:,size=4M,collect.wear_gap={}", gap));
    fill_board(*board);
    time_load(*board, {Operation::write, 64 * kKiB, 2500, 4, false, 64 * kKiB});
    return statistic(*board, "wear.most_erases") - statistic(*board, "wear.least_erases");
  };
  EXPECT_GT(spread(0), 80);
  EXPECT_LE(spread(8), 16);
}

class BoardFile : public testing::Test {
 protected:
  std::unique_ptr<Device> open(const std::string& settings = "") const {
    return device::open_device("flash:" + path() + settings, {.create_bytes = kMiB});
  }
  std::string path() const { return scratch_.path("a.nand"); }

  // Changes so many of the stored bytes of `text`.
  void spoil(const std::string& text, size_t bad_bytes) const {
    std::string stored = read_file(path());
    const size_t at = stored.find(text);
    for (size_t i = 0; i < bad_bytes; ++i) stored.at(at + 3 * i) ^= 0x55;
    write_file(path(), stored);
  }

 private:
  Scratch scratch_;
};

TEST_F(BoardFile, SixBadBytesAreMendedAndSevenStayAnErrorUntilOverwritten) {
  const std::string contents = random_bytes(kMiB, 1);
  write_at(*open(), 0, contents);
  spoil(contents.substr(0, 32), 7);
  spoil(contents.substr(kSectorBytes, 32), 6);
  auto board = open(",collect.wear_gap=1");
  EXPECT_TRUE(read_at(*board, kSectorBytes, kMiB - kSectorBytes) == contents.substr(kSectorBytes));
  EXPECT_EQ(statistic(*board, "ecc.corrected_bytes"), 6);
  EXPECT_EQ(code_of([&] { read_at(*board, 100, 1); }), EIO);
  EXPECT_EQ(code_of([&] { write_at(*board, 100, "part"); }), EIO);

  // The collector must not give the bad bytes a good parity, and call that a copy.
  for (uint64_t i = 0; i < 2000; ++i)
    write_at(*board, (2 + i * 37 % 254) * kSectorBytes, contents.substr(0, kSectorBytes));
  board.reset();
  board = open();
  EXPECT_EQ(statistic(*board, "ecc.lost_sectors"), 1);
  EXPECT_EQ(code_of([&] { read_at(*board, 0, 1); }), EIO);
  EXPECT_TRUE(read_at(*board, kSectorBytes, kSectorBytes) == contents.substr(kSectorBytes, kSectorBytes));
  write_at(*board, 0, contents);
  EXPECT_TRUE(read_at(*board, 0, kMiB) == contents);
}

TEST_F(BoardFile, KeepsParametersWearClassesAndDiscards) {
  auto board = open(",nand.factory_bad_share=0.2");
  std::string contents(kMiB, 0);
  exercise(*board, contents, 1, 60);
  run(*board, Request::write(kMiB - 1, text_bytes("j"), BlockClass::journal));
  run(*board, Request::discard(0, kMiB / 2));
  run(*board, Request::flush());
  const auto facts = [&] {
    std::vector<double> values;
    for (const char* key : {"wear.mean_erases", "wear.factory_bad_blocks", "flash.valid_sectors", "flash.free_blocks",
                            "segments.journal"}) {
      values.push_back(statistic(*board, key));
    }
    return values;
  };
  const auto before = facts();
  EXPECT_THAT(before, testing::Each(testing::Gt(0)));
  board.reset();

  const std::string stored = read_file(path());
  board = open();
  EXPECT_EQ(facts(), before);
  EXPECT_TRUE(read_at(*board, 0, kMiB / 2) == std::string(kMiB / 2, 0));
  board.reset();
  EXPECT_TRUE(read_file(path()) == stored);
}

TEST_F(BoardFile, WornOutItRefusesWritesAndKeepsItsData) {
  std::string contents(kMiB, 0);
  auto board = open(",nand.endurance=3");
  for (uint64_t i = 0;; ++i) {
    ASSERT_LT(i, 10'000);
    const std::string page = random_bytes(2 * kSectorBytes, i);
    const uint64_t offset = i * 37 % 128 * page.size();
    if (code_of([&] { write_at(*board, offset, page); }) != 0) break;
    contents.replace(offset, page.size(), page);
  }
  EXPECT_GT(statistic(*board, "wear.grown_bad_blocks"), 0);
  board.reset();
  EXPECT_TRUE(read_at(*open(), 0, kMiB) == contents);
}

TEST_F(BoardFile, WhatIsWrongWithItIsNamed) {
  const auto refusal_of = [&](const std::string& settings) {
    return refusal("flash:" + path() + settings, {.create_bytes = kMiB});
  };
  EXPECT_THAT(refusal_of(",sector=3K"), HasSubstr("whole sectors"));
  EXPECT_THAT(refusal_of(",cluster.hosts=2"), HasSubstr("cluster.boards=2 or more"));
  EXPECT_THAT(refusal_of(",nand.blocks_per_chip=6"), HasSubstr("too little spare flash"));
  EXPECT_THAT(refusal_of(",size=1T,nand.pages_per_block=16"), HasSubstr("the host can manage"));
  EXPECT_EQ(refusal_of(""), "");
  EXPECT_THAT(refusal_of(",cluster.boards=2"), HasSubstr("made with cluster.boards=1"));
  EXPECT_THAT(refusal("ssd:" + path()), HasSubstr("name it flash:"));
  write_file(path(), read_file(path()).replace(8, 1, "\3"));
  EXPECT_THAT(refusal_of(""), HasSubstr("version 3"));
}

}  // namespace
}  // namespace hwfs::test
