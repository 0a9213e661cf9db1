// The core's cycles: against its data path, and against those that the engine counts.
#include <gtest/gtest.h>

#include "tests/rtl/core_rig.h"
#include "tools/sim/experiment.h"

namespace hwfs::test {
namespace {

TEST(CoreTiming, MovesAWordInNearlyEveryCycle) {
  for (const char* workload : {"seq-read", "seq-write"}) {
    const sim::Outcome outcome =
        sim::run({.system = "ideal", .workload = workload, .size_bytes = 4 * kMiB, .block_bytes = 512, .rtl = true});
    EXPECT_GE(outcome.efficiency(), 0.95) << workload;
  }
}

// The rig's disk takes no time.
TEST(CoreTiming, DoesSoAt256Bits) {
  CoreRig rig(4096, 4200);
  rig.switch_to_core(wide_core, 0);
  std::string bytes(16 * kMiB, 'x');
  for (const bool reads : {false, true}) {
    const uint64_t cycles_before = rig.cycles.total();
    rig.run(rtl::Operation::open_or_create, "file");
    ASSERT_EQ((reads ? rig.read(0, bytes) : rig.write(0, bytes)).count_bytes, 16 * kMiB);
    const double efficiency = 16.0 * kMiB / 32 / static_cast<double>(rig.cycles.total() - cycles_before);
    fmt::print("{}: {:.1f}%\n", reads ? "read" : "write", 100 * efficiency);
    EXPECT_GE(efficiency, 0.95);
  }
}

void expect_same_time(const std::string& system, uint64_t block_bytes) {
  for (const char* workload : {"seq-read", "seq-write"}) {
    for (const uint64_t size_bytes : {100 * kKiB, kMiB}) {
      sim::Experiment experiment{
          .system = system, .workload = workload, .size_bytes = size_bytes, .block_bytes = block_bytes};
      const double engine_seconds = sim::run(experiment).seconds;
      experiment.rtl = true;
      EXPECT_NEAR(engine_seconds / sim::run(experiment).seconds, 1, 0.03)
          << system << " " << workload << " of " << size_bytes << " bytes in blocks of " << block_bytes;
    }
  }
}

TEST(CoreTiming, IsTheEnginesAtEveryBlockSize) {
  for (uint64_t block_bytes = 64; block_bytes <= 64 * kKiB; block_bytes *= 2) expect_same_time("ideal", block_bytes);
}

TEST(CoreTiming, IsTheEnginesOnThePublishedSystems) {
  for (const char* system : {"ml410-ram", "ml410-ram2"}) {
    for (const uint64_t block_bytes : {64, 1024}) expect_same_time(system, block_bytes);
  }
  for (const char* system : {"ml605-ssd", "ml605-ssd2", "ml605-hdd"}) {
    for (const uint64_t block_bytes : {4 * kKiB, 16 * kKiB}) expect_same_time(system, block_bytes);
  }
}

}  // namespace
}  // namespace hwfs::test
