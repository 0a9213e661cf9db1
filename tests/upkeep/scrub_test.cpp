// A scrub, step by step, on volumes that change or are damaged.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <random>

#include "core/check/repair.h"
#include "core/upkeep/task_kinds.h"
#include "device/device_wrapper.h"
#include "device/open_device.h"
#include "device/ram_device.h"
#include "tests/support/random_bytes.h"
#include "tests/support/random_workload.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using device::Request;
using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

constexpr const char* kNoDamage = R"("damaged_files":[],"damaged_blocks":0,"damaged_structures":[],"bad_copies":0)";
constexpr const char* kNoRepair = R"("repaired_blocks":0,)";

std::string scrub(TestVolume& volume, const std::function<void()>& between_steps = {}, bool is_alone = true) {
  const auto task = upkeep::start_scrub(volume.stack(), {});
  while (!task->is_done()) {
    task->step(is_alone);
    if (between_steps) between_steps();
    volume.volume().disk().wait_for_all();
  }
  return task->result();
}

std::unique_ptr<device::Device> new_mirror(uint64_t size_bytes) {
  return device::open_device(fmt::format("raid1:ram:{0}K+ram:{0}K", size_bytes / kKiB + 1280), {});
}

void garble(TestVolume& volume, uint64_t offset_bytes, device::CopyNumber copy) {
  const std::string noise = random_bytes(volume.layout().block_bytes(), offset_bytes);
  device::RequestQueue(volume.device()).run(Request::write(offset_bytes, text_bytes(noise)).for_copy(copy));
}

// Notes the reads, and fails those of one byte.
class WatchedDevice final : public device::DeviceWrapper {
 public:
  using DeviceWrapper::DeviceWrapper;

  void submit(const Request& request) override {
    const bool is_read = request.operation == device::Operation::read;
    if (is_read && request.bypasses_cache) tested_bytes += request.length_bytes;
    errors_[request.tag] = is_read && ByteRange{request.offset_bytes, request.length_bytes}.contains(bad_byte);
    DeviceWrapper::submit(request);
  }
  device::Completion collect() override { return judged(DeviceWrapper::collect()); }
  std::optional<device::Completion> try_collect() override { return collect(); }

  uint64_t tested_bytes = 0;
  uint64_t bad_byte = UINT64_MAX;

 private:
  device::Completion judged(device::Completion ended) { return {ended.tag, errors_[ended.tag] ? EIO : ended.error}; }

  std::map<device::Tag, bool> errors_;
};

TEST(Scrub, RaisesNoFalseAlarmWhileFilesChange) {
  for (uint64_t seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    TestVolume volume({.size_bytes = 8 * kMiB, .block_bytes = seed % 3 == 0 ? 1024U : 4096U},
                      seed % 2 == 0 ? new_mirror(8 * kMiB) : nullptr);
    volume.options.discard = seed >= 3;
    volume.remount();
    RandomWorkload workload(volume.files(), volume.volume().shape(), seed);
    std::mt19937 random(seed);
    const auto work = [&] {
      for (int step = 0; step < 8; ++step) workload.step(volume.files(), ++volume.seconds);
      if (random() % 16 == 0) volume.files().sync();
    };
    for (int round = 0; round < 4; ++round)
      ASSERT_THAT(scrub(volume, work, round % 2 == 0), AllOf(HasSubstr(kNoDamage), HasSubstr(kNoRepair)));
    EXPECT_EQ(volume.volume().healing_counts().all_checksum_failures(), 0);
  }
}

// The first member still has the block's old bytes, which match its old checksum.
TEST(Scrub, LeavesAloneWhatIsPreallocatedBeforeOrMeanwhile) {
  for (int moment = 0; moment < 16; ++moment) {
    TestVolume volume({4 * kMiB}, new_mirror(4 * kMiB));
    const SlotNumber file = volume.create("file");
    const BlockNumber block = volume.block_of(volume.create("old", random_bytes(40'000, 1)), 8192);
    volume.files().sync();
    int steps = 0;
    const auto preallocate_once = [&] {
      if (steps++ != moment) return;
      volume.files().unlink(volume.root(), "old");
      volume.volume().commit();
      volume.files().allocate(file, 0, 40'000, false);
      ASSERT_EQ(volume.block_of(file, 8192), block);
      volume.volume().disk().wait_for_all();
      garble(volume, volume.offset_of(block), 1);
    };
    EXPECT_THAT(scrub(volume, preallocate_once), AllOf(HasSubstr(kNoDamage), HasSubstr(kNoRepair))) << moment;
  }
}

TEST(Scrub, NamesEachSnapshotThatHasTheDamagedBlock) {
  TestVolume volume({4 * kMiB});
  posix::Snapshots& snapshots = volume.stack().snapshots;
  snapshots.create("before");
  const SlotNumber directory = volume.make_directory(volume.root(), "d");
  volume.files().create(directory, "f", {.mode = S_IFREG | 0644});
  const BlockNumber shared = volume.block_of(volume.create("shared", "bytes"), 0);
  const BlockNumber held = volume.block_of(volume.create("held", "bytes"), 0);
  volume.files().allocate(volume.create("preallocated"), 0, 40'000, false);
  const SnapshotId first = snapshots.create("first");
  volume.files().unlink(directory, "f");
  snapshots.create("second");
  for (const char* name : {"held", "preallocated"}) volume.files().unlink(volume.root(), name);
  snapshots.create("third");
  const BlockNumber copy = snapshots.catalog().locate(first, volume.block_of(directory, 0))[0];
  volume.remount();
  EXPECT_THAT(scrub(volume), HasSubstr(kNoDamage));

  volume.close();
  for (const BlockNumber block : {shared, held, copy}) volume.flip_bit(volume.offset_of(block));
  volume.open();
  EXPECT_THAT(scrub(volume), HasSubstr(R"("damaged_blocks":3,"damaged_structures":[])"));
  EXPECT_THAT(volume.stack().damaged_files.paths(),
              testing::ElementsAre("/.hwfs-snapshots/first/d", "/.hwfs-snapshots/first/held",
                                   "/.hwfs-snapshots/first/shared", "/.hwfs-snapshots/second/held",
                                   "/.hwfs-snapshots/second/shared", "/.hwfs-snapshots/third/shared", "/shared"));
}

TEST(Scrub, AgreesWithFsckOnEveryDamagedBlock) {
  TestVolume volume({.size_bytes = kMiB, .block_bytes = 1024});
  const SlotNumber directory = volume.make_directory(volume.root(), "d");
  for (int i = 0; i < 70; ++i) volume.files().create(directory, fmt::format("file-{}", i), {.mode = S_IFREG | 0644});
  volume.files().set_xattr(volume.create("small", "small"), "user.a", "b");
  const SlotNumber sparse = volume.create("sparse");
  for (const uint64_t offset_bytes : {uint64_t{0}, 100 * kKiB, 900 * kKiB}) volume.write(sparse, offset_bytes, "bytes");
  volume.files().allocate(sparse, 200 * kKiB, 8 * kKiB, true);
  volume.close();
  const std::string whole = volume.peek(0, kMiB);
  std::map<std::string, int> outcomes;
  for (uint64_t at = 0; at < kMiB; at += kKiB) {
    if (is_zero(text_bytes(whole).subspan(at, kKiB))) continue;
    SCOPED_TRACE(at);
    volume.poke(0, whole);
    volume.flip_bit(at + 100);
    const bool was_damaged = !volume.problems().empty();
    volume.poke(0, whole);
    volume.open();
    volume.flip_bit(at + 100);
    const std::string result = scrub(volume);
    volume.close();
    const bool is_whole = result.find(kNoDamage) != std::string::npos;
    EXPECT_EQ(is_whole, volume.problems().empty()) << result << volume.problems();
    for (const check::Problem& loss : check::check_volume(volume.device()).losses) {
      EXPECT_THAT(result, HasSubstr(loss.path + '"'));
    }
    ++outcomes[!is_whole ? "reported" : was_damaged ? "repaired" : "harmless"];
  }
  EXPECT_GT(outcomes["reported"], 20);
  EXPECT_GT(outcomes["repaired"], 10);
}

TEST(Scrub, NamesEveryLinkAndForgetsAFileThatIsRemovedMeanwhile) {
  for (int moment = 0; moment < 20; ++moment) {
    TestVolume volume({4 * kMiB});
    const SlotNumber kept = volume.create("kept", "kept");
    volume.files().link(kept, volume.make_directory(volume.root(), "d"), "link");
    for (const SlotNumber file : {kept, volume.create("removed", "removed")})
      volume.flip_bit(volume.offset_of(volume.block_of(file, 0)));
    volume.remount();
    int steps = 0;
    const std::string result = scrub(volume, [&] {
      if (steps++ != moment) return;
      volume.files().unlink(volume.root(), "removed");
      volume.volume().commit();
      volume.create("successor", "successor");
    });
    const bool was_removed = steps > moment + 1;
    EXPECT_THAT(result, HasSubstr(was_removed ? R"(["/d/link","/kept"])" : R"(["/d/link","/kept","/removed"])"));
  }
}

TEST(Scrub, MendsEveryBadCopyOfAMirror) {
  TestVolume volume({4 * kMiB}, new_mirror(4 * kMiB));
  for (int i = 0; i < 60; ++i) volume.create(fmt::format("f{}", i), random_bytes(size_t{1000} * i, i));
  volume.close();
  std::mt19937 random(1);
  for (uint64_t at = 0; at < 4 * kMiB; at += 4 * kKiB) garble(volume, at, random() % 2);
  volume.options.access = device::Access::read_only;
  volume.open();
  for (int time = 0; time < 2; ++time)
    EXPECT_THAT(scrub(volume), AllOf(HasSubstr(R"("damaged_files":[])"), Not(HasSubstr(R"("bad_copies":0)"))));
  volume.options.access = device::Access::read_write;
  volume.remount();
  EXPECT_THAT(scrub(volume), AllOf(HasSubstr(kNoDamage), Not(HasSubstr(kNoRepair))));
  volume.close();
  const check::Report report = check::diagnose_volume(volume.device()).after;
  EXPECT_TRUE(report.is_clean() && report.notes.empty());
}

TEST(Scrub, TestsTheMediumAndNamesAFileThatCannotBeRead) {
  for (const format::Profile profile : {format::Profile::posix, format::Profile::classic}) {
    auto owned = std::make_unique<WatchedDevice>(std::make_unique<device::RamDevice>(8 * kMiB));
    WatchedDevice& device = *owned;
    TestVolume volume({.size_bytes = 8 * kMiB, .profile = profile}, std::move(owned));
    const SlotNumber file = volume.create("file", random_bytes(3 * kMiB, 1));
    EXPECT_THAT(scrub(volume), HasSubstr(kNoDamage));
    EXPECT_GE(device.tested_bytes, 3 * kMiB);
    device.bad_byte = volume.offset_of(volume.block_of(file, kMiB));
    EXPECT_THAT(scrub(volume), HasSubstr(R"("damaged_files":["/file"],"damaged_blocks":1,)"));
    EXPECT_EQ(volume.volume().healing_counts().all_checksum_failures(), 0);
  }
}

TEST(Scrub, KeepsOneReadOutstandingUnlessItIsAlone) {
  TestVolume volume({16 * kMiB});
  volume.create("file", random_bytes(8 * kMiB, 1));
  volume.remount();
  for (const bool is_alone : {false, true}) {
    size_t deepest = 0;
    scrub(volume, [&] { deepest = std::max(deepest, volume.volume().disk().outstanding()); }, is_alone);
    EXPECT_EQ(deepest > 1, is_alone) << deepest;
  }
}

}  // namespace
}  // namespace hwfs::test
