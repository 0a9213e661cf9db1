#include "tools/sim/experiment.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "device/request_queue.h"
#include "tests/support/errors.h"
#include "tests/support/text_source.h"
#include "tools/sim/bench.h"
#include "tools/sim/metadata_keeper.h"
#include "tools/sim/offsets.h"
#include "tools/sim/output/reports.h"
#include "tools/sim/trace/trace.h"

namespace hwfs::sim {
namespace {

using device::Request;
using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

// A request takes 10 us, and 1 us for each 1,000 bytes.
const std::string plain_disk = "ddr2:64M,read_latency_ns=10000,write_latency_ns=10000,mb_per_s=1000,queue_depth=64";
const std::string small_drive = "ssd:,size=8M,nand.buses=2,nand.chips_per_bus=1,nand.pages_per_block=16";

std::string all_figures(const Experiment& experiment) {
  return json_report({.points = {{.outcome = run(experiment)}}});
}

Experiment replay(const std::string& system, const std::string& text) {
  return {.system = system, .trace = std::make_shared<Trace>(source_of(text), "t")};
}

TEST(Experiment, RawTimesAreThoseOfTheDevice) {
  const Outcome outcome =
      run({.system = plain_disk, .size_bytes = 400'000, .queue_depth = 4, .request_bytes = 4000, .raw = true});
  EXPECT_NEAR(outcome.seconds, 100 * 14e-6, 1e-9);
  EXPECT_EQ(outcome.bytes, 400'000);
  EXPECT_EQ(outcome.latency.count, 100);
  EXPECT_NEAR(outcome.latency.median_seconds, 4 * 14e-6, 0.3e-6);
  EXPECT_NEAR(outcome.latency.mean_seconds, (1 + 2 + 3 + 97 * 4) * 14e-6 / 100, 1e-9);
  EXPECT_DOUBLE_EQ(outcome.breakdown.device_seconds, outcome.seconds);
  ASSERT_EQ(outcome.intervals.size(), 10);
  EXPECT_NEAR(outcome.intervals[3].seconds, 10 * 14e-6, 1e-9);
  EXPECT_FALSE(outcome.flash);
}

TEST(Experiment, AFileIsTimedWithoutItsPreparation) {
  const Outcome outcome = run({.system = plain_disk,
                               .settings = {"engine.profile=classic", "engine.burst=1"},
                               .size_bytes = 100 * kKiB + 4,
                               .block_bytes = kKiB});
  // The superblock, one inode block, and the data with its last, partly filled block.
  EXPECT_EQ(outcome.device_latency.count, 4 + 1 + 101);
  EXPECT_EQ(outcome.breakdown.cycles_by_state[static_cast<size_t>(engine::State::read_data)], 101 * kKiB / 4);
  EXPECT_EQ(outcome.breakdown.cycles_by_state[static_cast<size_t>(engine::State::write_data)], 0);
  EXPECT_NEAR(outcome.breakdown.engine_seconds + outcome.breakdown.waiting_seconds, outcome.seconds, 1e-12);
  EXPECT_NEAR(outcome.efficiency(), (100 * kKiB + 4) / 4.0 / 150e6 / outcome.seconds, 1e-9);
}

TEST(Experiment, ThePayloadChangesNoFigure) {
  for (const std::string& system :
       {plain_disk, small_drive, std::string("hdd:,size=8M"), fmt::format("raid0:{0}+{0},stripe=8K", small_drive)}) {
    for (const char* workload : {"seq-read", "seq-write", "rand-read", "rand-write", "delete"}) {
      for (const std::string_view mode : {"posix", "classic", "raw"}) {
        if (mode == "raw" && workload == std::string_view("delete")) continue;
        Experiment experiment{.system = system, .workload = workload, .size_bytes = 150'000, .raw = mode == "raw"};
        if (mode == "classic") experiment.settings = {"engine.profile=classic", "engine.block_size=256"};
        const std::string without = all_figures(experiment);
        experiment.payload = true;
        EXPECT_EQ(all_figures(experiment), without);
      }
    }
  }
}

TEST(Experiment, ThePayloadChangesNothingOnAnAgedDrive) {
  Experiment experiment{.system = small_drive, .workload = "rand-write", .size_bytes = kMiB, .precondition = true};
  const std::string without = all_figures(experiment);
  experiment.payload = true;
  EXPECT_EQ(all_figures(experiment), without);
  EXPECT_GT(run(experiment).flash->pages_copied, 0) << "formatting undid the ageing";
}

TEST(Experiment, TheSeedDecidesTheRun) {
  Experiment experiment{.system = "hdd:,size=1G", .workload = "rand-read", .size_bytes = kMiB, .raw = true};
  const double first = run(experiment).seconds;
  EXPECT_EQ(run(experiment).seconds, first);
  experiment.seed = 2;
  EXPECT_NE(run(experiment).seconds, first);
}

TEST(Experiment, PreconditioningReachesTheSteadyState) {
  Experiment experiment{.system = small_drive, .workload = "rand-write", .size_bytes = 4 * kMiB, .raw = true};
  const Outcome fresh = run(experiment);
  EXPECT_EQ(fresh.flash->write_amplification(), 1);
  EXPECT_THAT(fresh.notes, Contains(HasSubstr("collection never ran")));

  experiment.size_bytes = 80 * kMiB;
  experiment.intervals = 2;
  const double in_the_long_run = run(experiment).intervals.back().flash->write_amplification();
  experiment.size_bytes = 8 * kMiB;
  experiment.precondition = true;
  const Outcome aged = run(experiment);
  EXPECT_THAT(aged.notes, IsEmpty());
  EXPECT_GT(in_the_long_run, 2);
  EXPECT_NEAR(aged.flash->write_amplification(), in_the_long_run, 0.05 * in_the_long_run);
  EXPECT_EQ(aged.flash->pages_programmed, aged.flash->pages_copied + 2048);
  EXPECT_EQ(aged.intervals[0].flash->pages_copied + aged.intervals[1].flash->pages_copied, aged.flash->pages_copied);
}

TEST(Experiment, ReadsFindTheirPagesInFlash) {
  const Outcome outcome = run(replay(small_drive + ",interface=direct,nand.read_us=5000", "0 0 1001 1 1\n"));
  EXPECT_GT(outcome.seconds, 5000e-6);
  EXPECT_EQ(outcome.flash->pages_programmed, 0);
}

TEST(Experiment, ATraceKeepsItsTimesUnlessADepthIsGiven) {
  // The third arrives while the second is being served, and waits 8 us for it.
  Experiment experiment =
      replay(plain_disk, "fio version 3 iolog\n5 f read 0 2000\n1005 f write 0 2000\n1009 f read 4096 2000\n");
  const Outcome timed = run(experiment);
  EXPECT_NEAR(timed.seconds, 1024e-6, 1e-9);
  EXPECT_NEAR(timed.latency.greatest_seconds, 20e-6, 1e-9);
  EXPECT_NEAR(timed.breakdown.device_seconds, 36e-6, 1e-9);
  EXPECT_EQ(timed.bytes, 6000);
  experiment.queue_depth = 1;
  const Outcome flat_out = run(experiment);
  EXPECT_NEAR(flat_out.seconds, 36e-6, 1e-9);
  EXPECT_NEAR(flat_out.latency.greatest_seconds, 12e-6, 1e-9);
}

TEST(Experiment, AFlushOrAForcedWriteEndsWithTheDataInFlash) {
  const std::string slow_drive = small_drive + ",interface=direct,nand.program_us=5000";
  const auto seconds_of = [&](const std::string& text) { return run(replay(slow_drive, text)).seconds; };
  EXPECT_LT(seconds_of("8,0 0 1 0 5 D WS 0 + 8\n"), 5000e-6);
  EXPECT_GT(seconds_of("8,0 0 1 0 5 D WFS 0 + 8\n"), 5000e-6);
  EXPECT_GT(seconds_of("fio version 2 iolog\nf write 0 4096\nf sync 0 0\n"), 5000e-6);
}

TEST(Experiment, AFlushWaitsForEarlierWritesAndHoldsBackLaterOnes) {
  const auto seconds_with = [](const char* between) {
    return run(replay(small_drive + ",interface=direct,controller.latency_us=100000",
                      fmt::format("fio version 2 iolog\nf write 0 4096\n{}f write 8192 4096\n", between)))
        .seconds;
  };
  EXPECT_NEAR(seconds_with(""), 0.1, 0.02);
  EXPECT_NEAR(seconds_with("f sync 0 0\n"), 0.3, 0.02);
}

TEST(Experiment, OverlappingRequestsTakeTurns) {
  const auto seconds_with_second_at = [](int sector) {
    return run(replay(small_drive + ",interface=direct,controller.latency_us=1000",
                      fmt::format("0 0 0 8 0\n0 0 {} 8 0\n", sector)))
        .seconds;
  };
  EXPECT_LT(seconds_with_second_at(8), 1.1e-3);
  EXPECT_GT(seconds_with_second_at(7), 2e-3);
}

TEST(Experiment, AddressesPastTheEndAreRefusedOrFolded) {
  Experiment experiment = replay(small_drive, "0 0 0 8 0\n\n1 0 16380 8 0\n2 0 99999999 8 1\n");
  EXPECT_THAT(test::message_of([&] { run(experiment); }), HasSubstr("t:3: the request ends at byte 8390656"));
  experiment.fold = true;
  const Outcome outcome = run(experiment);
  EXPECT_EQ(outcome.bytes, 3 * 4096);
  EXPECT_THAT(outcome.workload.values, Contains(testing::Pair("folded", device::Statistics::Value(uint64_t{2}))));
}

TEST(Offsets, ASkewedLoadHasItsShares) {
  Offsets offsets(Order::random, 1000 * kKiB, kKiB, {0.9, 0.1}, 1);
  int hot = 0;
  for (int i = 0; i < 10'000; ++i) {
    const uint64_t offset_bytes = offsets.next();
    ASSERT_TRUE(offset_bytes < 1000 * kKiB && offset_bytes % kKiB == 0);
    hot += offset_bytes < 100 * kKiB ? 1 : 0;
  }
  EXPECT_NEAR(hot, 9000, 100);
}

TEST(Histogram, PercentilesAreClose) {
  Histogram histogram;
  for (int i = 10'000; i > 0; --i) histogram.add(device::from_us(i));
  const Latency latency = histogram.summary();
  EXPECT_DOUBLE_EQ(latency.mean_seconds, 5000.5e-6);
  EXPECT_NEAR(latency.median_seconds, 5000e-6, 20e-6);
  EXPECT_NEAR(latency.p90_seconds, 9000e-6, 36e-6);
  EXPECT_NEAR(latency.p99_seconds, 9900e-6, 40e-6);
  EXPECT_DOUBLE_EQ(latency.greatest_seconds, 0.01);
}

TEST(MetadataKeeper, ItAgreesWithADiskWhoseDataIsZeros) {
  constexpr uint64_t kSize = 512;
  MetadataKeeper keeper(std::make_unique<device::RamDevice>(kSize), {});
  device::RequestQueue queue(keeper);
  ByteVector expected(kSize);
  std::mt19937_64 random(1);
  for (int i = 0; i < 2000; ++i) {
    const uint64_t offset = random() % kSize;
    ByteVector bytes(1 + random() % std::min<uint64_t>(100, kSize - offset), static_cast<std::byte>(i | 1));
    const Bytes place = Bytes(expected).subspan(offset, bytes.size());
    if (i % 3 == 0) {
      queue.run(Request::read(offset, bytes));
      ASSERT_TRUE(std::ranges::equal(bytes, place)) << i;
      continue;
    }
    const bool is_data = random() % 4 == 0;
    queue.run(Request::write(offset, bytes, is_data ? device::BlockClass::data : device::BlockClass::metadata));
    is_data ? zero_bytes(place) : copy_bytes(bytes, place);
  }
}

}  // namespace
}  // namespace hwfs::sim
