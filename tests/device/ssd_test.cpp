#include <gmock/gmock.h>
#include <sys/stat.h>

#include "device/time/simulation.h"
#include "tests/device/rig.h"
#include "tests/support/random_bytes.h"
#include "tests/support/scratch.h"

namespace hwfs::test {
namespace {

using device::Operation;
using testing::HasSubstr;

constexpr uint64_t kPageBytes = 4096;

void fill_drive(Device& drive) {
  time_load(drive, {Operation::write, 64 * kKiB, drive.geometry().size_bytes / (64 * kKiB), 4});
}

double amplification_of(Device& drive, const std::function<void()>& load) {
  const double programmed = statistic(drive, "flash.pages_programmed");
  const double written = statistic(drive, "controller.bytes_written");
  load();
  return (statistic(drive, "flash.pages_programmed") - programmed) * kPageBytes /
         (statistic(drive, "controller.bytes_written") - written);
}

TEST(Ssd, GreedyCollectionAmplifiesAsTheoryHasIt) {
  const auto drive = open_hollow(
      "ssd:,size=64M,interface=direct,nand.buses=1,nand.chips_per_bus=1,nand.pages_per_block=64,over_provisioning=0."
      "28");
  fill_drive(*drive);
  time_load(*drive, {Operation::write, kPageBytes, 40'000, 8, true});
  // Desnoyers, SYSTOR 2012.
  EXPECT_NEAR(
      amplification_of(*drive, [&] { time_load(*drive, {Operation::write, kPageBytes, 40'000, 8, true, 0, 2}); }), 2.40,
      0.07);
}

TEST(Ssd, GreedyTakesTheEmptiestBlockAndCostBenefitAnOldOne) {
  const auto pages_copied = [](const std::string& policy) {
    const auto drive = open_hollow(
        "ssd:,size=768K,nand.buses=1,nand.chips_per_bus=1,nand.pages_per_block=16,nand.blocks_per_chip=15,collect."
        "policy=" +
        policy);
    fill_drive(*drive);
    // The oldest block loses 6 pages, the youngest 8, and no other more than 2; the last write needs a collection.
    std::vector<uint64_t> pages = {0, 1, 2, 3, 4, 5, 176, 177, 178, 179, 180, 181, 182, 183, 160};
    for (uint64_t block = 1; block < 10; ++block) pages.insert(pages.end(), {block * 16, block * 16 + 1});
    for (const uint64_t page : pages) run(*drive, {Operation::write, 0, page * kPageBytes, kPageBytes});
    return statistic(*drive, "flash.pages_copied");
  };
  EXPECT_EQ(pages_copied("greedy"), 16 - 8);
  EXPECT_EQ(pages_copied("cost-benefit"), 16 - 6);
}

TEST(Ssd, TrimSparesTheCollectorItsCopies) {
  const auto amplification = [](const std::string& trim) {
    const auto drive = open_hollow("ssd:,size=8M,controller.trim=" + trim);
    const Load first_half{Operation::write, kPageBytes, 6000, 4, true, 4 * kMiB};
    time_load(*drive, {Operation::write, kPageBytes, 10'000, 4, true});
    run(*drive, Request::discard(4 * kMiB, 4 * kMiB));
    return amplification_of(*drive, [&] { time_load(*drive, first_half); });
  };
  EXPECT_LT(amplification("on"), 0.7 * amplification("off"));
}

TEST(Ssd, ThroughputGrowsWithBusesAndChips) {
  const auto rate = [](int buses, int chips) {
    const auto drive =
        open_hollow(fmt::format("ssd:,size=1G,interface=direct,nand.buses={},nand.chips_per_bus={}", buses, chips));
    return mb_per_s(*drive, {Operation::write, 64 * kKiB, 200});
  };
  EXPECT_NEAR(rate(1, 1), 4096 / (4224 / 40.0 + 220), 0.1);
  EXPECT_NEAR(rate(4, 1) / rate(1, 1), 4, 0.05);
  EXPECT_NEAR(rate(4, 2) / rate(1, 1), 8, 0.1);
}

TEST(Ssd, ReadAheadAndTheWriteCacheHideTheNand) {
  const auto rate = [](const std::string& settings, Operation operation) {
    const auto drive = open_hollow("ssd:,size=64M," + settings);
    time_load(*drive, {Operation::write, 64 * kKiB, 64});
    return mb_per_s(*drive, {operation, kPageBytes, 1000});
  };
  EXPECT_GT(rate("controller.read_ahead=512K", Operation::read), 3 * rate("controller.read_ahead=0", Operation::read));
  EXPECT_GT(rate("sata.write_cache=on", Operation::write), 3 * rate("sata.write_cache=off", Operation::write));
}

TEST(Ssd, TheBufferGathersSectorsIntoPages) {
  const auto drive = open_hollow("ssd:,size=8M");
  time_load(*drive, {Operation::write, 512, 800});
  EXPECT_EQ(statistic(*drive, "flash.pages_programmed"), 100);
}

TEST(Ssd, LevelsWearUnderDataThatNeverChanges) {
  const auto spread = [](int gap) {
    const auto drive = open_hollow(fmt::format("ssd:,size=4M,interface=direct,collect.wear_gap={}", gap));
    fill_drive(*drive);
    time_load(*drive, {Operation::write, kPageBytes, 40'000, 4, false, 64 * kKiB});
    return statistic(*drive, "wear.most_erases") - statistic(*drive, "wear.least_erases");
  };
  EXPECT_GT(spread(0), 100);
  EXPECT_LE(spread(8), 16);
}

TEST(Ssd, CollectsWhileIdleUpToItsTarget) {
  const auto drive = open_hollow("ssd:,size=8M,nand.buses=2,nand.chips_per_bus=1,collect.idle_free_blocks=5");
  time_load(*drive, {Operation::write, kPageBytes, 6000, 4, true});
  EXPECT_EQ(statistic(*drive, "flash.free_blocks"), 2);
  drive->simulation()->clock().advance(device::from_ms(90));
  EXPECT_EQ(statistic(*drive, "flash.idle_collections"), 0);
  drive->simulation()->clock().advance(device::from_ms(5000));
  EXPECT_EQ(statistic(*drive, "flash.free_blocks"), 10);
}

TEST(Ssd, AWornOutDriveRefusesWritesAndKeepsItsData) {
  const Scratch scratch;
  const std::string name = "ssd:" + scratch.path("a.ssd") + ",nand.endurance=3";
  std::string contents(kMiB, 0);
  auto drive = device::open_device(name, {.create_bytes = contents.size()});
  for (uint64_t i = 0;; ++i) {
    ASSERT_LT(i, 10'000);
    const std::string page = random_bytes(kPageBytes, i);
    const uint64_t offset = i * 37 % 256 * kPageBytes;
    if (code_of([&] { write_at(*drive, offset, page); }) != 0) break;
    contents.replace(offset, page.size(), page);
  }
  EXPECT_GT(statistic(*drive, "wear.grown_bad_blocks"), 0);
  EXPECT_TRUE(read_at(*drive, 0, kMiB) == contents);
  drive.reset();
  EXPECT_TRUE(read_at(*device::open_device(name, {}), 0, kMiB) == contents);
}

TEST(DriveFile, KeepsParametersWearAndTrims) {
  const Scratch scratch;
  const std::string name = "ssd:" + scratch.path("a.ssd");
  auto drive = device::open_device(name + ",sata.generation=1", {.create_bytes = 2 * kMiB});
  std::string contents(2 * kMiB, 0);
  exercise(*drive, contents, 1, 40);
  run(*drive, Request::discard(0, kMiB));
  const auto facts = [&] {
    std::vector<double> values;
    for (const char* key :
         {"link.generation", "wear.mean_erases", "wear.most_erases", "flash.valid_pages", "flash.free_blocks"}) {
      values.push_back(statistic(*drive, key));
    }
    return values;
  };
  const auto before = facts();
  EXPECT_THAT(before, testing::Each(testing::Gt(0)));
  drive.reset();

  const std::string stored = read_file(scratch.path("a.ssd"));
  drive = device::open_device(name, {});
  EXPECT_EQ(facts(), before);
  EXPECT_TRUE(read_at(*drive, 0, kMiB) == std::string(kMiB, 0));
  drive.reset();
  EXPECT_TRUE(read_file(scratch.path("a.ssd")) == stored);
}

TEST(DriveFile, IsMadeAnewByForceUnlessItIsAsAsked) {
  const Scratch scratch;
  const auto force = [&](uint64_t size_bytes) {
    return device::open_device("ssd:" + scratch.path("a.ssd"),
                               {.create_bytes = size_bytes, .purpose = device::Purpose::format_by_force});
  };
  write_file(scratch.path("a.ssd"), "a letter");
  write_at(*force(kMiB), 0, "kept");
  EXPECT_EQ(read_at(*force(kMiB), 0, 4), "kept");
  EXPECT_EQ(force(2 * kMiB)->geometry().size_bytes, 2 * kMiB);
  EXPECT_EQ(statistic(*force(2 * kMiB), "flash.valid_pages"), 0);
}

TEST(DriveFile, OfA512GbDriveGrowsWithWhatIsWritten) {
  const Scratch scratch;
  const std::string name = "ssd:" + scratch.path("a.ssd");
  const std::string bytes = random_bytes(kMiB, 1);
  write_at(*device::open_device(name, {.create_bytes = 512'000'000'000}), 400 * kGiB, bytes);
  EXPECT_TRUE(read_at(*device::open_device(name, {}), 400 * kGiB, kMiB) == bytes);
  struct stat status{};
  ASSERT_EQ(stat(scratch.path("a.ssd").c_str(), &status), 0);
  EXPECT_LT(status.st_blocks * 512, 2 * kMiB);
}

TEST(DriveFile, WhatIsWrongWithItIsNamed) {
  const Scratch scratch;
  const std::string path = scratch.path("a.ssd");
  EXPECT_THAT(refusal("ssd:" + path + ",nand.blocks_per_chip=4", {.create_bytes = 64 * kMiB}),
              HasSubstr("too little spare flash"));
  EXPECT_THAT(refusal("ssd:" + path, {.create_bytes = 100 * kTiB}), HasSubstr("at most"));
  EXPECT_THAT(refusal("ssd:" + path + ",nand.page=1000", {.create_bytes = kMiB}), HasSubstr("multiple of 512"));
  EXPECT_THAT(refusal("ssd:" + path), HasSubstr("does not exist"));
  EXPECT_EQ(refusal("ssd:" + path, {.create_bytes = kMiB}), "");
  EXPECT_THAT(refusal("ssd:" + path + ",nand.buses=7"), HasSubstr("made with nand.buses=2"));

  const std::string whole = read_file(path);
  const auto refusal_of = [&](const std::string& bytes) {
    write_file(path, bytes);
    const std::string message = refusal("ssd:" + path, {.create_bytes = kMiB});
    EXPECT_TRUE(read_file(path) == bytes);
    return message;
  };
  EXPECT_THAT(refusal_of(whole.substr(0, whole.size() - 8192)), HasSubstr("cut short by 8 KiB"));
  EXPECT_THAT(refusal_of(std::string(whole).replace(100, 1, "!")), HasSubstr("damaged"));
  EXPECT_THAT(refusal_of(std::string(whole).replace(8, 1, "\3")), HasSubstr("version 3"));
  EXPECT_THAT(refusal_of("a letter"), HasSubstr("not a drive file"));
}

}  // namespace
}  // namespace hwfs::test
