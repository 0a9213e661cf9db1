// The mechanisms that the published figures rest on, each against a time worked out by hand.
#include <gmock/gmock.h>

#include "device/base/bytes.h"
#include "device/system/description.h"
#include "tools/sim/experiment.h"

namespace hwfs::test {
namespace {

using engine::State;

// In a long run on the ideal disk, with these changes. A block of 1 KiB is 256 words: 2,560 ns.
double ns_per_block(const std::string& workload, const std::vector<std::string>& settings) {
  const auto seconds_for = [&](uint64_t blocks) {
    return sim::run({.system = "ideal",
                     .settings = settings,
                     .workload = workload,
                     .size_bytes = blocks * kKiB,
                     .block_bytes = kKiB})
        .seconds;
  };
  return (seconds_for(200) - seconds_for(100)) * 1e9 / 100;
}

uint64_t cycles(const sim::Outcome& outcome, State state) {
  return outcome.breakdown.cycles_by_state[static_cast<size_t>(state)];
}

TEST(BuiltInSystems, AreValidSystemFiles) {
  for (const auto& [name, text] : device::built_in_systems())
    EXPECT_TRUE(device::SystemReader::read_json(text, name).device.is_timed()) << name;
  for (const char* name : {"ideal", "ml410-ram", "ml410-ram2", "ml605-hdd", "ml605-ssd", "ml605-ssd2", "bluessd"})
    EXPECT_TRUE(device::built_in_systems().contains(name)) << name;
  EXPECT_FALSE(device::built_in_systems().contains("ideal.json"));
}

TEST(DiskPort, ABufferedDisksTimeAddsToTheEngines) {
  EXPECT_NEAR(ns_per_block("seq-read", {"mb_per_s=256"}), 20 + 4000 + 2560, 1);
  EXPECT_NEAR(ns_per_block("seq-write", {"mb_per_s=256"}), 10 + 20 + 2560 + 4000, 1);
}

TEST(DiskPort, CutThroughGoesAtThePaceOfTheSlower) {
  const std::vector<std::string> slow = {"mb_per_s=256", "engine.cut_through_mb_per_s=256", "read_latency_ns=500"};
  EXPECT_NEAR(ns_per_block("seq-read", slow), 20 + 500 + 4000, 1);
  EXPECT_NEAR(ns_per_block("seq-write", slow), 10 + 20 + 4000, 1);
  const std::vector<std::string> fast = {"mb_per_s=1024", "engine.cut_through_mb_per_s=1024", "read_latency_ns=500"};
  EXPECT_NEAR(ns_per_block("seq-read", fast), 20 + 500 + 2560, 1);
  EXPECT_NEAR(ns_per_block("seq-write", fast), 10 + 20 + 2560, 1);
}

TEST(DiskPort, OnlyABufferedReadIsStreamedWhileARequestIsAcknowledged) {
  std::vector<std::string> settings = {"engine.read_acknowledge_ns=3000", "engine.write_acknowledge_ns=3000"};
  EXPECT_NEAR(ns_per_block("seq-read", settings), 3000, 1);
  // So few blocks are all allocated while the read of the freelist is being acknowledged.
  EXPECT_NEAR(ns_per_block("seq-write", settings), 2560 + 3000, 1);
  settings.emplace_back("engine.cut_through_mb_per_s=400");
  EXPECT_NEAR(ns_per_block("seq-read", settings), 20 + 3000 + 2560, 1);
}

TEST(DiskPort, ASlowClientSlowsWritesAlone) {
  EXPECT_NEAR(ns_per_block("seq-write", {"engine.write_cycles_per_word=2"}), 10 + 20 + 2 * 2560, 1);
  EXPECT_NEAR(ns_per_block("seq-read", {"engine.write_cycles_per_word=2"}), 20 + 2560, 1);
}

TEST(ClassicSequence, TheFirstCoreMovesFourSuperblockBlocksAndTheLaterOne4KiB) {
  sim::Experiment experiment{.system = "ideal", .workload = "delete", .size_bytes = kMiB, .block_bytes = 4 * kKiB};
  for (const auto& [core, blocks] : {std::pair("first", 4), std::pair("later", 1)}) {
    experiment.settings = {std::string("engine.core=") + core};
    const sim::Outcome outcome = sim::run(experiment);
    EXPECT_EQ(cycles(outcome, State::read_super_block), blocks * 1024) << core;
    EXPECT_EQ(cycles(outcome, State::write_super_block), blocks * 1024) << core;
  }
}

TEST(ClassicSequence, DeleteAndOverwriteReadEachInodeBlockOnceAndWriteNone) {
  constexpr uint64_t kFileBytes = 64 * 15 * 40;
  for (const char* workload : {"delete", "rand-write"}) {
    const sim::Outcome outcome = sim::run({.system = "ideal",
                                           .workload = workload,
                                           .size_bytes = kFileBytes,
                                           .block_bytes = 64,
                                           .request_bytes = kFileBytes});
    EXPECT_EQ(cycles(outcome, State::read_inode), 16 * 40) << workload;
    EXPECT_EQ(cycles(outcome, State::write_inode) + cycles(outcome, State::write_double_indirect), 0) << workload;
  }
}

TEST(Stripe, OfOneBlockStaysOneBlock) {
  const auto seconds_with = [](const std::vector<std::string>& settings) {
    sim::Experiment experiment{
        .system = "ml410-ram2", .settings = settings, .size_bytes = 64 * kKiB, .block_bytes = 64};
    experiment.settings.emplace_back("read_latency_ns=5000");
    return sim::run(experiment).seconds;
  };
  EXPECT_EQ(seconds_with({}), seconds_with({"stripe=64"}));
  EXPECT_LT(seconds_with({}), 0.7 * seconds_with({"stripe=1K"}));
}

TEST(MapCache, AReadOutsideItFirstReadsASegmentOfTheMap) {
  const auto latency_us = [](const std::string& map_cache, const std::string& segment_pages = "1") {
    return 1e6 *
           sim::run({.system = "ssd:,size=64G,nand.spare=32,nand.bus_mb_per_s=41.28,nand.command_us=0",
                     .settings = {"controller.map_cache=" + map_cache, "controller.map_segment_pages=" + segment_pages},
                     .workload = "rand-read",
                     .size_bytes = kMiB,
                     .queue_depth = 1,
                     .raw = true})
               .latency.mean_seconds;
  };
  EXPECT_NEAR(latency_us("4K") - latency_us("0"), 25 + 100, 1);
  EXPECT_NEAR(latency_us("4K", "3") - latency_us("0"), 3 * (25 + 100), 3);
  EXPECT_NEAR(latency_us("64M"), latency_us("0"), 1e-6);
}

TEST(ReadAhead, AShortRunFetchesNoMoreThanItsOwnLength) {
  const auto seconds_with = [](const std::string& window) {
    return sim::run({.system = "ml605-ssd",
                     .settings = {"controller.read_ahead=" + window},
                     .workload = "rand-read",
                     .size_bytes = kMiB,
                     .request_bytes = 32 * kKiB,
                     .span_bytes = 64 * kMiB})
        .seconds;
  };
  EXPECT_EQ(seconds_with("4M"), seconds_with("64K"));
}

}  // namespace
}  // namespace hwfs::test
