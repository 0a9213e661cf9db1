#include "core/volume/extent_set.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace hwfs::test {
namespace {

TEST(ExtentSet, AgreesWithABitmap) {
  constexpr uint32_t kBlocks = 400;
  std::mt19937 random(1);
  volume::ExtentSet set(4);
  std::string bitmap(kBlocks, '.');
  for (int step = 0; step < 20000; ++step) {
    const uint32_t start = random() % (kBlocks - 12);
    const hwfs::Extent extent{BlockNumber{start}, 1 + static_cast<uint32_t>(random() % (step % 7 == 0 ? 12 : 2))};
    if (random() % 5 < (step / 2000 % 2 == 0 ? 4U : 2U)) {
      const bool is_new = bitmap.substr(start, extent.count) == std::string(extent.count, '.');
      ASSERT_EQ(set.try_insert(extent), is_new);
      if (is_new) bitmap.replace(start, extent.count, extent.count, '#');
    } else {
      set.erase(extent);
      bitmap.replace(start, extent.count, extent.count, '.');
    }

    const auto fit = set.first_fit(extent.count);
    ASSERT_EQ(fit ? raw(fit->start) : std::string::npos, bitmap.find(std::string(extent.count, '#')));
    if (step % 16 != 0) continue;
    std::string drawn(kBlocks, '.');
    for (const hwfs::Extent& found : set.extents()) {
      ASSERT_TRUE(raw(found.start) == 0 || drawn[raw(found.start) - 1] == '.') << "runs that touch must be merged";
      drawn.replace(raw(found.start), found.count, found.count, '#');
    }
    ASSERT_EQ(drawn, bitmap);
    ASSERT_EQ(set.block_count(), std::ranges::count(bitmap, '#'));
  }
}

}  // namespace
}  // namespace hwfs::test
