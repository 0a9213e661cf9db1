#include <gmock/gmock.h>

#include "device/time/simulation.h"
#include "tests/device/rig.h"

namespace hwfs::test {
namespace {

using namespace std::chrono_literals;
using device::EventClock;
using device::Operation;
using device::Time;
using device::to_seconds;

TEST(EventClock, RunsEventsByTimeAndThenInTheOrderSet) {
  EventClock clock;
  std::string order;
  for (const auto& [delay, letter] :
       {std::pair{5us, 'c'}, {1us, 'a'}, {5us, 'd'}, {1us, 'b'}, {5us, 'e'}, {9us, 'f'}}) {
    clock.after(delay, [&order, name = letter] { order += name; });
  }
  clock.advance(6us);
  EXPECT_EQ(order, "abcde");
  EXPECT_TRUE(clock.now() == 6us);
  EXPECT_TRUE(clock.step() && clock.now() == 9us);
  EXPECT_FALSE(clock.step());
}

TEST(Ddr2Disk, TakesItsLatencyAndABurstAndOverlapsWithTheEngine) {
  const auto disk = open_hollow("ddr2:1M,read_latency_ns=200,mb_per_s=1000,engine.clock_mhz=100");
  EXPECT_NEAR(time_load(*disk, {Operation::read, 1000, 10}), 12e-6, 1e-10);
  disk->submit({Operation::read, 0, 0, 1000});
  disk->simulation()->run_engine(500);
  EXPECT_NEAR(to_seconds(disk->collect().ended_at), 13.2e-6, 1e-10);
  EXPECT_NEAR(now_seconds(*disk), 17e-6, 1e-10);
}

// The host's work is time that the test lets pass.
class PacerTest : public testing::Test, public device::WallClock {
 protected:
  Time now() const override { return wall; }
  void sleep(Time span) override { wall += span + 60us; }

  void serve(int requests, Time modelled, Time host_work, Time gap) {
    for (int i = 0; i < requests; ++i) {
      wall += gap;
      pacer.resume();
      clock.advance(modelled);
      wall += host_work;
      pacer.pause();
    }
  }

  Time wall{};
  EventClock clock;
  std::vector<std::string> warnings;
  device::Pacer pacer{clock, *this, [this](const std::string& text) { warnings.push_back(text); }};
};

TEST_F(PacerTest, HidesTheHostsOwnWorkAndLateWakeUps) {
  serve(1000, 200us, 90us, 30us);
  serve(1, 200us, 50ms, 30us);
  serve(999, 200us, 90us, 30us);
  EXPECT_NEAR(to_seconds(wall), 0.4, 0.001);
  EXPECT_THAT(warnings, testing::IsEmpty());
}

TEST_F(PacerTest, DoesNotChargeTheModelForWakingLateFromAWait) {
  for (int request = 0; request < 1000; ++request) {
    clock.after(1ms, [] {});
    wall += std::max(pacer.time_until(*clock.next_event()), Time{}) + 400us;
    pacer.end_wait();
    const device::PacedWork work(&pacer);
    clock.step();
  }
  EXPECT_NEAR(to_seconds(wall), 1.0, 0.001);
}

TEST_F(PacerTest, GivesNoCreditForIdleTime) {
  serve(10, 8ms, 10us, 1s);
  EXPECT_NEAR(to_seconds(wall), 10.08, 0.002);
  EXPECT_NEAR(to_seconds(clock.now()), 10.08, 0.005);
  EXPECT_THAT(warnings, testing::IsEmpty());
}

TEST_F(PacerTest, SaysOnceThatTheHostIsTooSlow) {
  serve(2000, 1ms, 2ms, 0us);
  EXPECT_THAT(warnings, testing::ElementsAre(testing::HasSubstr("cannot keep pace")));
  device::Statistics statistics;
  pacer.report(statistics);
  EXPECT_NEAR(std::get<double>(statistics.values.at(1).second), 1.9, 0.01);
}

}  // namespace
}  // namespace hwfs::test
