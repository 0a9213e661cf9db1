#include "device/sequential_detector.h"

#include <gtest/gtest.h>

namespace hwfs::test {
namespace {

using device::SequentialDetector;
using Ahead = std::pair<uint64_t, uint64_t>;
constexpr Ahead kNothing{0, 0};

// Where reading ahead begins and ends, after a read of 10 bytes.
Ahead read_ten(SequentialDetector& detector, uint64_t offset, uint64_t file = 1, uint64_t file_bytes = 1000) {
  const ByteRange ahead = detector.note_read({offset, 10}, file, file_bytes);
  return ahead.length_bytes == 0 ? kNothing : Ahead{ahead.offset_bytes, ahead.end_bytes()};
}

TEST(SequentialDetector, RefillsAGrowingWindowAtHalfAndStopsAtTheFilesEnd) {
  SequentialDetector detector({2, 20, 2, 60, false, true});
  EXPECT_EQ(read_ten(detector, 0), kNothing);
  EXPECT_EQ(read_ten(detector, 10), Ahead(20, 60));
  EXPECT_EQ(read_ten(detector, 20, 2), kNothing);
  EXPECT_EQ(read_ten(detector, 20), Ahead(60, 90));
  EXPECT_EQ(read_ten(detector, 30), kNothing);
  EXPECT_EQ(read_ten(detector, 40), kNothing);
  EXPECT_EQ(read_ten(detector, 50, 1, 100), Ahead(90, 100));
  detector.forget_latest();
  EXPECT_EQ(read_ten(detector, 60), kNothing);
  EXPECT_EQ(read_ten(detector, 70), Ahead(80, 120));
}

TEST(SequentialDetector, FollowsASkipWithinTheWindowOnlyIfAsked) {
  for (const bool allows_skips : {false, true}) {
    SequentialDetector detector({2, 20, 1, 60, allows_skips});
    read_ten(detector, 0);
    EXPECT_EQ(read_ten(detector, 10), Ahead(20, 40));
    EXPECT_EQ(read_ten(detector, 35), allows_skips ? Ahead(45, 90) : kNothing);
  }
}

}  // namespace
}  // namespace hwfs::test
