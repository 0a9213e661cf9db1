// What a mirror asks of its members.
#include <gtest/gtest.h>

#include "core/upkeep/rebuild.h"
#include "core/upkeep/task_kinds.h"
#include "device/open_device.h"
#include "device/probe.h"
#include "device/raid/mirror.h"
#include "tests/support/random_bytes.h"
#include "tests/support/scratch.h"
#include "tests/support/shuffling_device.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using device::Request;
namespace raid = device::raid;

class Requests : public testing::Test {
 protected:
  std::unique_ptr<device::Device> make_mirror() {
    std::vector<raid::MirrorMember> members;
    for (ShufflingDevice*& disk : disks) {
      auto made = std::make_unique<ShufflingDevice>(raid::mirror_member_bytes(8 * kMiB));
      disk = made.get();
      members.push_back({std::to_string(members.size()), "ram", std::move(made)});
    }
    return std::make_unique<raid::Mirror>(raid::MirrorSet::create(std::move(members), device::Access::read_write),
                                          clock);
  }

  // How many of these each member has before any has ended.
  std::vector<size_t> spread_of(const std::vector<Request>& requests) {
    const auto mirror = make_mirror();
    device::RequestQueue queue(*mirror);
    queue.run(Request::write(0, bytes));
    for (ShufflingDevice* disk : disks) disk->most_outstanding = 0;
    for (const Request& request : requests) queue.enqueue(request);
    return {disks[0]->most_outstanding, disks[1]->most_outstanding};
  }

  device::EventClock clock;
  std::array<ShufflingDevice*, 2> disks{};
  ByteVector bytes = ByteVector(4 * kKiB);
};

TEST_F(Requests, ToChangeGoToAllMembersAtOnceAndReadsAreShared) {
  EXPECT_EQ(spread_of({Request::write(0, bytes)}), (std::vector<size_t>{1, 1}));
  EXPECT_EQ(spread_of({Request::flush()}), (std::vector<size_t>{1, 1}));
  std::vector<Request> reads(8);
  for (uint64_t i = 0; i < reads.size(); ++i) reads[i] = Request::read(i * 100 * kKiB, bytes);
  EXPECT_EQ(spread_of(reads), (std::vector<size_t>{4, 4}));
}

TEST_F(Requests, ToWriteWaitUntilTheLabelsAreDurable) {
  const auto mirror = make_mirror();
  std::string order;
  disks[0]->on_request = [&](const Request& request) {
    order += request.operation == device::Operation::flush    ? 'f'
             : request.offset_bytes == raid::kDataOffsetBytes ? 'D'
                                                              : 'l';
    return 0;
  };
  device::RequestQueue(*mirror).run(Request::write(0, bytes));
  EXPECT_TRUE(order.ends_with("lfD")) << order;
  disks[0]->on_request = [](const Request&) { return 0; };
}

TEST_F(Requests, ThatFailToReadABlockHaveItRewritten) {
  TestVolume volume({8 * kMiB}, make_mirror());
  const std::string contents = random_bytes(40 * kKiB, 1);
  const uint64_t bad =
      raid::kDataOffsetBytes + volume.offset_of(volume.block_of(volume.create("file", contents), 8192));
  std::string log;
  volume.options.log = [&](std::string_view line) { log += line; };
  volume.remount();
  // As a disk's bad sector does, it fails until it is written.
  bool is_bad = true;
  disks[0]->on_request = [&](const Request& request) {
    if (bad < request.offset_bytes || bad >= request.offset_bytes + request.length_bytes) return 0;
    is_bad &= request.operation == device::Operation::read;
    return is_bad ? EIO : 0;
  };
  EXPECT_EQ(volume.read("file"), contents);
  EXPECT_FALSE(is_bad);
  EXPECT_NE(log.find("cannot be read; repaired from another copy"), std::string::npos) << log;
  EXPECT_EQ(volume.volume().healing_counts().repaired_blocks, 1);
  const raid::MemberStatus member = raid::mirror_status(volume.device()).at(0).members.at(0);
  EXPECT_EQ(member.state, raid::MemberState::in_sync);
  EXPECT_GE(member.errors.read, 1);
  volume.close();
  disks[0]->on_request = [](const Request&) { return 0; };
}

// That is all that keeps a release from before mirrors from formatting a member.
TEST(MirrorLabel, NeverLooksLikeNoise) {
  const Scratch scratch;
  for (int use = 0; use < 30; ++use) {
    const auto mirror = device::open_device(scratch.expand("raid1:@a+@b"), {.create_bytes = kMiB});
    device::RequestQueue(*mirror).run(Request::write(0, ByteVector(1)));
  }
  EXPECT_TRUE(device::looks_like_a_document(*device::open_device(scratch.path("a"), {})));
}

TEST(MirrorLabel, ThatGrowthLeftAmongTheDataMeansNothing) {
  const Scratch scratch;
  const auto mirror = device::open_device(scratch.expand("raid1:@a+@b"), {.create_bytes = 4 * kMiB});
  mirror->grow(4 * kMiB + 64 * kKiB);
  ASSERT_TRUE(raid::find_mirror_label(*mirror, "it").label);
  EXPECT_FALSE(device::describe_foreign_contents(*mirror));
}

TEST(Rebuild, GoesOnFromWhereItWasInterrupted) {
  const Scratch scratch;
  const std::string contents = random_bytes(24 * kMiB, 1);
  {
    TestVolume volume({32 * kMiB}, device::open_device(scratch.expand("raid1:@a+@b"), {.create_bytes = 32 * kMiB}));
    volume.create("file", contents);
    const auto task = upkeep::start_replace(volume.stack(), {scratch.path("b"), scratch.path("c")});
    while (task->progress().done * 4 * kKiB < 20 * kMiB) {
      task->step(false);
      volume.volume().disk().wait_for_all();
    }
  }
  {
    const auto device = device::open_device(scratch.expand("raid1:@a+@b+@c"), {});
    posix::Stack stack(*device);
    ASSERT_TRUE(upkeep::needs_rebuild(*stack.volume));
    upkeep::run_to_end(stack, *upkeep::start_rebuild(stack));
    EXPECT_LT(stack.volume->request_counts().read_bytes, 12 * kMiB);
    stack.close();
  }
  const auto device = device::open_device(scratch.expand("raid1:@c"), {.access = device::Access::read_only});
  posix::Stack stack(*device, {.access = device::Access::read_only});
  ByteVector found(contents.size());
  stack.files.read(stack.files.lookup(stack.files.root(), "file").value().slot, 0, found);
  EXPECT_TRUE(as_text(found) == contents);
}

}  // namespace
}  // namespace hwfs::test
