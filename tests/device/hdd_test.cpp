#include <gtest/gtest.h>

#include "tests/device/rig.h"

namespace hwfs::test {
namespace {

using device::Operation;

TEST(HardDisk, StreamsAtThePlattersRate) {
  for (const auto operation : {Operation::read, Operation::write}) {
    EXPECT_NEAR(mb_per_s(*open_hollow("hdd:,size=160GB"), {operation, 64 * kKiB, 2048}), 107, 2);
  }
}

TEST(HardDisk, WaitsATurnForEachRequestWithoutItsCaches) {
  const double turn_seconds = 60.0 / 7200;
  const auto disk = open_hollow("hdd:,size=1G,controller.read_ahead=0,sata.write_cache=off");
  EXPECT_NEAR(time_load(*disk, {Operation::read, 4096, 200}) / 200, turn_seconds, turn_seconds / 50);
  EXPECT_NEAR(time_load(*disk, {Operation::write, 4096, 200}) / 200, turn_seconds, turn_seconds / 50);
}

TEST(HardDisk, ARandomReadTakesASeekAndHalfATurnAndAQueueShortensBoth) {
  const auto disk = open_hollow("hdd:,size=160GB,controller.read_ahead=0");
  // The mean root of the distance between two uniform points is 8/15.
  const double expected_ms = 2 + 13 * 8.0 / 15 + 30'000.0 / 7200;
  EXPECT_NEAR(time_load(*disk, {Operation::read, 4096, 1000, 1, true}), expected_ms, 0.5);
  EXPECT_LT(time_load(*disk, {Operation::read, 4096, 1000, 32, true}), expected_ms / 2);
}

TEST(HardDisk, AFlushWaitsForTheCachedWrites) {
  const auto disk = open_hollow("hdd:,size=160GB");
  for (uint64_t i = 0; i < 20; ++i) run(*disk, {Operation::write, 0, i * 7 * kGiB, 4096});
  EXPECT_LT(now_seconds(*disk), 0.002);
  run(*disk, Request::flush());
  EXPECT_GT(now_seconds(*disk), 20 * 0.002);
}

}  // namespace
}  // namespace hwfs::test
