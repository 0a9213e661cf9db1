#include "tools/sim/claims.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace hwfs::test {
namespace {

TEST(Claims, AgreeWithAPlainSearchAtEveryScale) {
  constexpr uint32_t kJobs = 4;
  std::mt19937_64 random(1);
  for (const int bits : {10, 18, 31}) {
    sim::Claims claims(kJobs);
    std::array<sim::Claim, kJobs> held{};
    int conflicts = 0;
    for (int step = 0; step < 1000; ++step) {
      const uint64_t begin_bytes = random() >> (64 - bits);
      const sim::Claim claim{begin_bytes, begin_bytes + (random() >> (66 - bits)), random() % 2 == 0};
      const bool expected = claim.begin_bytes < claim.end_bytes &&
                            std::ranges::any_of(
                                held,
                                [&](const auto& other) {
                                  return other.begin_bytes < other.end_bytes && other.begin_bytes < claim.end_bytes &&
                                         claim.begin_bytes < other.end_bytes && (!other.reads || !claim.reads);
                                });
      ASSERT_EQ(claims.conflicts_with(claim), expected) << bits << " bits, step " << step;
      conflicts += expected ? 1 : 0;
      const uint32_t job = random() % kJobs;
      claims.remove(job);
      claims.add(job, held[job] = claim);
    }
    EXPECT_GT(conflicts, 100);
    EXPECT_LT(conflicts, 900);
  }
}

}  // namespace
}  // namespace hwfs::test
