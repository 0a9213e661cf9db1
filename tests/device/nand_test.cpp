#include <gmock/gmock.h>

#include "device/nand/nand_array.h"
#include "device/nand/nand_scheduler.h"
#include "tests/support/errors.h"

namespace hwfs::test {
namespace {

using namespace device::nand;
using testing::HasSubstr;

TEST(Nand, EnforcesEraseBeforeWriteAndPageOrder) {
  NandArray nand({.blocks_per_chip = 4}, nullptr);
  const auto program = [&](Page page) { return message_of([&] { EXPECT_TRUE(nand.program(page, {}, {})); }); };
  EXPECT_THAT(program(1), HasSubstr("out of order"));
  EXPECT_EQ(program(0), "");
  EXPECT_THAT(program(0), HasSubstr("without an erase"));
  EXPECT_THAT(message_of([&] { nand.read_spare(1); }), HasSubstr("is erased"));
  EXPECT_TRUE(nand.erase(0));
  EXPECT_EQ(program(0), "");
}

TEST(Nand, ABlockOutlivesItsRatingAndThenFails) {
  NandArray nand({.blocks_per_chip = 4, .endurance = 50}, nullptr);
  while (nand.erase(3)) ASSERT_LE(nand.erase_count(3), 100);
  EXPECT_GT(nand.erase_count(3), 50);
  EXPECT_FALSE(nand.program(3 * 128, {}, {}));
}

double microseconds_for(std::initializer_list<std::pair<Chip, NandOperation>> jobs) {
  device::EventClock clock;
  NandScheduler scheduler(clock, {.buses = 2, .page_bytes = 3968, .spare_bytes = 32, .command_us = 0});
  for (const auto& [chip, operation] : jobs) scheduler.run(chip, operation);
  while (!scheduler.is_idle()) clock.step();
  return std::round(device::to_seconds(clock.now()) * 1e6);
}

TEST(NandScheduler, ChipsWorkAtOnceAndTakeTurnsOnTheirBus) {
  using enum NandOperation;
  EXPECT_EQ(microseconds_for({{0, read}}), 25 + 100);
  EXPECT_EQ(microseconds_for({{0, program}, {0, program}}), 2 * (100 + 220));
  EXPECT_EQ(microseconds_for({{0, program}, {2, program}}), 2 * 100 + 220);
  EXPECT_EQ(microseconds_for({{0, program}, {1, program}}), 100 + 220);
  EXPECT_EQ(microseconds_for({{0, erase}, {2, read}}), 1500);
}

TEST(NandScheduler, AProgramWaitsForTheReadOfItsOldBytes) {
  for (const Chip source : {0, 1}) {
    device::EventClock clock;
    NandScheduler scheduler(clock, {.buses = 2, .page_bytes = 3968, .spare_bytes = 32, .command_us = 0});
    scheduler.read_for(0, source);
    scheduler.run(0, NandOperation::program);
    while (!scheduler.is_idle()) ASSERT_TRUE(clock.step());
    EXPECT_NEAR(device::to_seconds(clock.now()) * 1e6, 25 + 100 + 100 + 220, 0.01) << source;
  }
}

}  // namespace
}  // namespace hwfs::test
