#include <gtest/gtest.h>

#include <filesystem>

#include "tests/device/rig.h"
#include "tests/support/scratch.h"

namespace hwfs::test {
namespace {

using device::Operation;

TEST(Pcm, OneRankThenTheBusesSetItsRate) {
  const auto rate = [](const std::string& keys, uint32_t depth) {
    return mb_per_s(*open_hollow("pcm:,size=1G,chip.read_latency_ns=0" + keys), {Operation::read, 4096, 4000, depth});
  };
  EXPECT_NEAR(rate("", 1), 2 * 150, 1);
  EXPECT_NEAR(rate("", 32), 2 * 400, 4);
  EXPECT_NEAR(rate(",bus_mb_per_s=1e6", 32), 8 * 150, 4);
  EXPECT_NEAR(rate(",interleave=1G", 32), 2 * 150, 1);
}

TEST(Pcm, ThreeBytesCostALatencyAndNoSector) {
  const auto memory = open_hollow("pcm:,size=1M");
  run(*memory, {Operation::read, 0, 1001, 3});
  EXPECT_NEAR(now_seconds(*memory), 110e-9, 1e-11);
  run(*memory, {Operation::write, 0, 1001, 3});
  run(*memory, Request::flush());
  EXPECT_NEAR(now_seconds(*memory), 1120e-9, 1e-11);
}

TEST(Pcm, ItsMappingShowsWritesAndGrowsWithIt) {
  const Scratch scratch;
  const auto memory = device::open_device(scratch.expand("pcm:@a.img"), {.create_bytes = kMiB});
  write_at(*memory, 5001, "first");
  memory->grow(2 * kMiB);
  write_at(*memory, 2 * kMiB - 4, "last");
  EXPECT_EQ(as_text(memory->mapping().subspan(5001, 5)), "first");
  EXPECT_EQ(as_text(memory->mapping().last(4)), "last");
}

TEST(Pcm, AReadInPlaceOfAnImageThatWasCutShortFails) {
  const Scratch scratch;
  const auto memory = device::open_device(scratch.expand("pcm:@a.img"), {.create_bytes = kMiB});
  std::filesystem::resize_file(scratch.path("a.img"), 64 * kKiB);
  EXPECT_EQ(code_of([&] { run(*memory, {Operation::read, 0, 100, 1000}); }), 0);
  EXPECT_EQ(code_of([&] { run(*memory, {Operation::read, 0, 512 * kKiB, 1000}); }), EIO);
}

}  // namespace
}  // namespace hwfs::test
