// The time that the modelled hardware takes to search.
#include <gtest/gtest.h>

#include "device/base/bytes.h"
#include "tools/sim/experiment.h"

namespace hwfs::test {
namespace {

sim::Outcome on_ispfs(const std::vector<std::string>& settings, bool payload = false) {
  return sim::run({.system = "ispfs-pcm", .settings = settings, .size_bytes = 8 * kMiB, .payload = payload});
}

TEST(SearchModel, TheMatcherAndOneRankOfChipsTakeTurns) {
  const auto in_turn = [](double matcher, double rank) { return 1 / (1 / matcher + 1 / rank); };
  EXPECT_NEAR(on_ispfs({}).mb_per_s(), in_turn(100, 300), 0.5);
  EXPECT_NEAR(on_ispfs({"engine.scan_width=4"}).mb_per_s(), in_turn(400, 300), 2);
  EXPECT_NEAR(on_ispfs({"chip.read_mb_per_s=25"}).mb_per_s(), in_turn(100, 50), 0.5);
  EXPECT_EQ(on_ispfs({}, true).seconds, on_ispfs({}).seconds);
}

TEST(SearchModel, TheHostIsSparedTheFileAndARequestForEachBlock) {
  const sim::Outcome outcome = on_ispfs({});
  const auto detail = [&](const std::string& key) {
    const auto& values = outcome.workload.values;
    return std::get<uint64_t>(std::ranges::find_if(values, [&](auto& entry) { return entry.first == key; })->second);
  };
  EXPECT_EQ(detail("spared_bytes") + detail("host_bytes"), 8 * kMiB);
  EXPECT_GE(detail("spared_requests"), 2048);
  EXPECT_LE(detail("spared_requests"), 2060);
}

}  // namespace
}  // namespace hwfs::test
