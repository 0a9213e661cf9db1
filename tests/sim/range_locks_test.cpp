#include "tools/sim/range_locks.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace hwfs::test {
namespace {

TEST(RangeLocks, AgreeWithAPlainSearchAtEveryScale) {
  constexpr uint32_t kJobs = 4;
  std::mt19937_64 random(1);
  for (const int bits : {10, 18, 31}) {
    sim::RangeLocks locks(kJobs);
    std::array<sim::RangeLock, kJobs> held{};
    int conflicts = 0;
    for (int step = 0; step < 1000; ++step) {
      const uint64_t offset_bytes = random() >> (64 - bits);
      const sim::RangeLock lock{{offset_bytes, random() >> (66 - bits)}, random() % 2 == 0};
      const bool expected = lock.offset_bytes < lock.end_bytes() &&
                            std::ranges::any_of(
                                held,
                                [&](const auto& other) {
                                  return other.offset_bytes < other.end_bytes() &&
                                         other.offset_bytes < lock.end_bytes() &&
                                         lock.offset_bytes < other.end_bytes() && (!other.reads || !lock.reads);
                                });
      ASSERT_EQ(locks.conflicts_with(lock), expected) << bits << " bits, step " << step;
      conflicts += expected ? 1 : 0;
      const uint32_t job = random() % kJobs;
      locks.remove(job);
      locks.add(job, held[job] = lock);
    }
    EXPECT_GT(conflicts, 100);
    EXPECT_LT(conflicts, 900);
  }
}

}  // namespace
}  // namespace hwfs::test
