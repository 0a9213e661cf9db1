#include "fuse/reply_batches.h"

#include <gtest/gtest.h>

namespace hwfs::test {
namespace {

// Gives an H for each pass after which replies are held, and a dot for each other. In `passes`, a q is a quiet one.
std::string holds_after(std::string_view passes, std::chrono::microseconds each) {
  fuse::ReplyBatches batches;
  SteadyClock::time_point now;
  std::string holds;
  for (const char pass : passes) {
    batches.note_pass(now += each, pass == 'q');
    holds += batches.is_holding() ? 'H' : '.';
  }
  return holds;
}

TEST(ReplyBatches, EndWhenTheKernelIsQuiet) {
  EXPECT_EQ(holds_after("qrrrqqrq", std::chrono::microseconds(10)), ".HHH..H.");
}

TEST(ReplyBatches, AreShorterBehindSlowerRequests) {
  EXPECT_EQ(holds_after("qrrrrrrrr", fuse::ReplyBatches::kLongestHold / 4), ".HHH.HHH.");
  EXPECT_EQ(holds_after("qrrrr", fuse::ReplyBatches::kLongestHold), ".....");
}

}  // namespace
}  // namespace hwfs::test
