#include <gmock/gmock.h>

#include "tests/device/rig.h"
#include "tests/support/scratch.h"

namespace hwfs::test {
namespace {

using device::Operation;
using testing::HasSubstr;

// 8 Gbit/s is a byte a nanosecond.
constexpr const char* kRoundFigures = ",gbit_per_s=8,latency_us=5,header=100";

TEST(Link, OneRequestTakesTwoLatenciesTwoHeadersItsBytesAndTheFarDevicesTime) {
  for (const std::string far : {"ram:1M", "ddr2:1M", "ssd:,size=16M"}) {
    for (const Operation operation : {Operation::read, Operation::write}) {
      const auto time_of = [&](const std::string& name) {
        const auto device = device::open_device(name, {.create_bytes = kMiB});
        if (device->simulation() == nullptr) return 0.0;
        const double began = now_seconds(*device);
        ByteVector bytes(4096);
        run(*device, operation == Operation::read ? Request::read(0, bytes) : Request::write(0, bytes));
        return now_seconds(*device) - began;
      };
      EXPECT_NEAR(time_of("link:" + far + kRoundFigures) - time_of(far), (10'000 + 200 + 4096) * 1e-9, 1e-11) << far;
    }
  }
}

TEST(Link, ADeepQueueHidesTheLatencyAndMeetsTheRate) {
  for (const Operation operation : {Operation::read, Operation::write}) {
    const auto device = open_hollow("link:ddr2:64M,queue_depth=32,latency_us=20");
    EXPECT_LT(mb_per_s(*device, {operation, 4096, 2000, 1}), 80);
    EXPECT_NEAR(mb_per_s(*device, {operation, 4096, 2000, 32}), 400.0 * 4096 / (4096 + 16), 2);
  }
}

TEST(Link, BothDirectionsWorkAtOnce) {
  const auto device = open_hollow("link:ddr2:64M,queue_depth=32,mb_per_s=1e9" + std::string(kRoundFigures));
  for (device::Tag tag = 0; tag < 32; ++tag) {
    device->submit({tag % 2 == 0 ? Operation::read : Operation::write, tag, tag * kMiB, 1'000'000});
  }
  for (int i = 0; i < 32; ++i) EXPECT_EQ(device->collect().error, 0);
  EXPECT_NEAR(now_seconds(*device), 0.016, 0.0001);
  EXPECT_GT(statistic(*device, "link.outward_use"), 0.99);
  EXPECT_GT(statistic(*device, "link.homeward_use"), 0.99);
}

TEST(Link, TheNodesOfAClusterWorkSideBySide) {
  const auto rate_of = [](int nodes) {
    const auto device = open_hollow(fmt::format(HWFS_SOURCE_DIR "/examples/systems/cluster-{}.json", nodes));
    return mb_per_s(*device, {Operation::read, 1024, 4000, std::min(32U, device->geometry().queue_depth)});
  };
  EXPECT_NEAR(rate_of(4) / rate_of(1), 4, 0.1);
  EXPECT_NEAR(rate_of(8) / rate_of(1), 8, 0.2);
}

TEST(Link, MistakesAreNamed) {
  const Scratch scratch;
  EXPECT_THAT(refusal("link:"), HasSubstr("leads to no device"));
  EXPECT_THAT(refusal("link:ram:1M,gbit_per_s=0"), HasSubstr("gbit_per_s"));
  EXPECT_THAT(refusal(scratch.expand("link:@a.img,latency=3")), HasSubstr("'latency=3' is no parameter"));
  write_file(scratch.path("s.json"), R"({"device": {"kind": "link", "latency_us": 3}})");
  EXPECT_THAT(refusal(scratch.path("s.json")), HasSubstr("s.json:1: the link leads to no device"));
}

}  // namespace
}  // namespace hwfs::test
