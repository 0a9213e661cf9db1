#include <gtest/gtest.h>

#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

// With 1 KiB blocks a step covers 7.5 MiB.
class LongJobs : public testing::Test {
 protected:
  static constexpr uint64_t kFileBytes = 64 * kMiB;

  void SetUp() override {
    file = volume.create("file", contents);
    EXPECT_GE(finish(volume.files().allocate_in_steps(file, 100, kFileBytes - 100, false, {})), 8);
    volume.write(file, kFileBytes - contents.size(), contents);
  }

  // Returns how many steps it took. Another file changes between them.
  int finish(const posix::FileSystem::LongJob& job) {
    int steps = 1;
    for (; !job(); ++steps) volume.write(other, 0, std::to_string(steps));
    return steps;
  }

  uint64_t allocated_bytes() { return volume.files().stat(file).allocated_bytes; }

  void expect_clean() {
    volume.close();
    EXPECT_EQ(volume.problems(), "");
  }

  const std::string contents = random_bytes(5000, 1);
  TestVolume volume{{.size_bytes = 128 * kMiB, .block_bytes = kKiB}};
  SlotNumber other = volume.create("other", "0");
  SlotNumber file = SlotNumber::none;
};

TEST_F(LongJobs, APreallocationThatCannotFitTakesNothing) {
  const uint64_t before = allocated_bytes();
  EXPECT_GE(before, kFileBytes);
  EXPECT_EQ(code_of([&] { finish(volume.files().allocate_in_steps(file, 0, 2 * kFileBytes, false, {})); }), ENOSPC);
  EXPECT_EQ(allocated_bytes(), before);
  EXPECT_EQ(volume.read(file, 0, contents.size()), contents);
}

TEST_F(LongJobs, AFileIsExtendedOverAllTheFreeSpaceAndZeroedInSteps) {
  const uint64_t size_bytes = kFileBytes + volume.files().capacity().available_blocks * kKiB;
  EXPECT_GE(finish(volume.files().allocate_in_steps(file, 0, size_bytes, false, {})), 24);
  EXPECT_GE(allocated_bytes(), size_bytes);
  EXPECT_GE(finish(volume.files().allocate_in_steps(file, 0, size_bytes, false, posix::AllocateMode::zero)), 24);
  EXPECT_EQ(volume.read(file, 0, 20), std::string(20, '\0'));
  expect_clean();
}

TEST_F(LongJobs, APunchKeepsTheBytesAtBothEnds) {
  EXPECT_GE(finish(volume.files().punch_in_steps(file, 10, kFileBytes - 20)), 8);
  EXPECT_EQ(volume.read(file, 0, 20), contents.substr(0, 10) + std::string(10, '\0'));
  EXPECT_EQ(volume.read(file, kFileBytes - 20, 20), std::string(10, '\0') + contents.substr(contents.size() - 10));
  EXPECT_LT(allocated_bytes(), 8 * kKiB);
  expect_clean();
}

TEST_F(LongJobs, ATruncateIsWholeOrNothingWhereverItIsCut) {
  for (int steps = 1; volume.files().stat(file).size_bytes == kFileBytes; ++steps) {
    EXPECT_EQ(volume.read(file, kFileBytes - contents.size(), contents.size()), contents);
    const posix::FileSystem::LongJob job = volume.files().change_in_steps(file, {.size_bytes = 1500});
    for (int step = 0; step < steps; ++step) ASSERT_FALSE(job());
    volume.files().sync();
    volume.crash();
    EXPECT_EQ(volume.problems(), "");
    volume.open();
  }
  EXPECT_EQ(volume.read("file"), contents.substr(0, 1500));
  EXPECT_EQ(allocated_bytes(), 2 * kKiB);
}

TEST_F(LongJobs, AFinishedTruncateLeavesNoOrphan) {
  EXPECT_GE(finish(volume.files().change_in_steps(file, {.size_bytes = 0})), 16);
  EXPECT_EQ(allocated_bytes(), 0);
  EXPECT_EQ(volume.slot(file).orphan, format::Orphan::no);
  expect_clean();
}

TEST_F(LongJobs, ARemovalFreesEverythingInSteps) {
  const uint64_t free_blocks = volume.files().capacity().free_blocks + allocated_bytes() / kKiB;
  volume.files().remove_in_steps();
  volume.files().unlink(volume.root(), "file");
  EXPECT_GE(finish([&] {
              volume.files().step_removal();
              return !volume.files().has_removals();
            }),
            8);
  EXPECT_EQ(volume.files().capacity().free_blocks, free_blocks);
  expect_clean();
}

}  // namespace
}  // namespace hwfs::test
