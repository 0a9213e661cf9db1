// Long jobs on a file that a snapshot shares, while the volume runs out of blocks.
#include <gmock/gmock.h>

#include "tests/support/model.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using posix::AllocateMode;
using posix::FileSystem;

constexpr uint64_t kInodeSpanBytes = 240 * kKiB;

using SharedFileWork = void (*)(FileSystem& files, SlotNumber slot, uint64_t size_bytes);

void preallocate_all(FileSystem& files, SlotNumber slot, uint64_t size_bytes) {
  files.allocate(slot, 0, size_bytes, true);
}
void zero_all(FileSystem& files, SlotNumber slot, uint64_t size_bytes) {
  files.allocate(slot, 0, size_bytes, true, AllocateMode::zero);
}
void zero_all_in_steps(FileSystem& files, SlotNumber slot, uint64_t size_bytes) {
  const FileSystem::LongJob job = files.allocate_in_steps(slot, 0, size_bytes, true, AllocateMode::zero);
  while (!job()) {
  }
}
void punch_most(FileSystem& files, SlotNumber slot, uint64_t size_bytes) { files.punch(slot, 100, size_bytes - 200); }
void truncate_most(FileSystem& files, SlotNumber slot, uint64_t /*size_bytes*/) {
  files.change(slot, {.size_bytes = 100});
}
void unlink_shared(FileSystem& files, SlotNumber /*slot*/, uint64_t /*size_bytes*/) {
  files.unlink(files.root(), "shared");
}

class SharedFile {
 public:
  // Each inode block has a hole, a written block and preallocated ones.
  explicit SharedFile(uint64_t inode_blocks, uint64_t spare_bytes = 2 * kMiB)
      : size_bytes_(inode_blocks * kInodeSpanBytes),
        volume_({.size_bytes = round_up(size_bytes_ + size_bytes_ / 16 + spare_bytes, kMiB), .block_bytes = kKiB}) {
    files().allocate(slot_, 0, size_bytes_, false);
    for (uint64_t offset = 0; offset < size_bytes_; offset += kInodeSpanBytes) {
      files().punch(slot_, offset + 20 * kKiB, kKiB);
      volume_.write(slot_, offset + 30 * kKiB, random_bytes(kKiB, offset));
    }
    for (int i = 0; i < kSmallFiles; ++i) volume_.create(std::to_string(i));
    volume_.stack().snapshots.create("kept");
  }

  void leave_usable(uint64_t blocks) {
    const SlotNumber filler = volume_.create("filler");
    for (uint64_t end = 0; files().capacity().usable_blocks > blocks + 2;) {
      const uint64_t length = (files().capacity().usable_blocks - blocks) / 2 * kKiB;
      files().allocate(filler, end, length, true);
      end += length;
    }
  }

  // By changing blocks that must be copied.
  void leave_free(uint64_t blocks) {
    leave_usable(0);
    for (int i = 0; files().capacity().free_blocks > blocks; ++i) {
      if (code_of([&] { files().change(volume_.find(std::to_string(i)), {.mode = 0600}); }) == ENOSPC) return;
    }
  }

  // Returns the work's errno value. Then it deletes the snapshot.
  int expect_done_or_refused_whole(SharedFileWork work) {
    const Model before = read_model(volume_.stack());
    const uint64_t free_blocks = files().capacity().free_blocks;
    const int code = code_of([&] { work(files(), slot_, size_bytes_); });
    EXPECT_EQ(volume_.volume().read_only_reason(), "");
    const Model after = read_model(volume_.stack());
    EXPECT_EQ(difference(before.snapshots.at(0)->lines, after.snapshots.at(0)->lines), "");
    if (code != 0) {
      EXPECT_EQ(code, ENOSPC);
      EXPECT_EQ(difference(before.listing(), after.listing()), "");
      EXPECT_EQ(files().capacity().free_blocks, free_blocks);
    }
    volume_.stack().snapshots.remove("kept");
    EXPECT_EQ(volume_.stack().engine.usage().file_count + 1, after.files.size()) << "a removal is still waiting";
    volume_.close();
    EXPECT_EQ(volume_.problems(), "");
    return code;
  }

 private:
  static constexpr int kSmallFiles = 900;

  FileSystem& files() { return volume_.files(); }

  uint64_t size_bytes_;
  TestVolume volume_;
  SlotNumber slot_ = volume_.create("shared");
};

TEST(JobOnASharedFile, IsDoneOrRefusedWholeAsTheReserveRunsOut) {
  for (const SharedFileWork work : {preallocate_all, zero_all, punch_most, truncate_most, unlink_shared}) {
    std::set<int> codes;
    for (const uint64_t free_blocks : {0, 104, 144, 224}) {
      SharedFile file(100);
      file.leave_free(free_blocks);
      codes.insert(file.expect_done_or_refused_whole(work));
    }
    EXPECT_TRUE(codes.contains(ENOSPC));
    EXPECT_EQ(codes.contains(0), work != preallocate_all && work != zero_all);
  }
}

TEST(JobOnASharedFile, IsNotZeroedInPartWhenOnlyItsFirstStepsHaveRoom) {
  SharedFile file(100, 12 * kMiB);
  EXPECT_EQ(file.expect_done_or_refused_whole(zero_all_in_steps), ENOSPC);
}

// The holes are few, but filling them copies more inode blocks than the reserve could hold.
TEST(JobOnASharedFile, CountsTheCopiesForScatteredHoles) {
  constexpr uint64_t kInodeBlocks = 3000;
  for (const auto& [usable_blocks, code] : {std::pair(kInodeBlocks + 300, ENOSPC), {3 * kInodeBlocks, 0}}) {
    SharedFile file(kInodeBlocks);
    file.leave_usable(usable_blocks);
    EXPECT_EQ(file.expect_done_or_refused_whole(preallocate_all), code);
  }
}

}  // namespace
}  // namespace hwfs::test
