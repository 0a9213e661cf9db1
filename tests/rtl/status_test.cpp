// Whatever is wrong with a command, the volume or the device, the core answers with a status.
#include <gtest/gtest.h>

#include <random>

#include "tests/rtl/core_rig.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using rtl::Operation;
using rtl::Status;

// With 64-byte blocks, "long" has 67 inode blocks and 5 double-indirect blocks, and the freelist has several.
class CoreStatus : public testing::Test {
 protected:
  static constexpr uint32_t kLink = 15;
  static constexpr uint64_t kLongBytes = 64'000;

  CoreStatus() {
    file = rig.volume.slot(rig.volume.create("long", random_bytes(kLongBytes, 1)));
    const SlotNumber sieve = rig.volume.create("sieve", random_bytes(6400, 2));
    for (int i = 0; i < 12; ++i) rig.volume.create(fmt::format("f{}", i), "short");
    last = rig.volume.slot(rig.volume.create("last", "short"));
    for (uint64_t at = 0; at < 6400; at += 128) rig.volume.files().punch(sieve, at, 64);
  }

  void open_on_core(const std::string& name) {
    rig.switch_to_core();
    ASSERT_EQ(rig.run(Operation::open, name).status, Status::done);
  }
  Status read_status(uint64_t offset_bytes = 0) {
    std::string bytes(kLongBytes, '?');
    return rig.read(offset_bytes, bytes).status;
  }
  BlockNumber next(BlockNumber block) { return BlockNumber{rig.word(block, kLink)}; }

  CoreRig rig{64, 4000};
  format::Slot file, last;
};

TEST_F(CoreStatus, RefusesCommandsThatMakeNoSense) {
  rig.switch_to_core();
  EXPECT_EQ(rig.run(Operation::open, "missing").status, Status::not_found);
  for (const Operation operation : {Operation::seek, Operation::read, Operation::write, Operation::remove})
    EXPECT_EQ(rig.run(operation, 1).status, Status::not_open);
  EXPECT_EQ(rig.run(Operation::list, 1).status, Status::not_found);
  rig.run(Operation::open, "long");
  EXPECT_EQ(rig.run(Operation{15}).status, Status::unsupported);
  EXPECT_EQ(rig.run(Operation::resize, 1).status, Status::unsupported);
  EXPECT_EQ(rig.run(Operation::read, uint64_t{1} << 32).status, Status::too_large);
  EXPECT_EQ(rig.run(Operation::seek, UINT64_MAX).status, Status::too_large);
  const uint64_t largest_bytes = uint64_t{UINT32_MAX} * 64;
  EXPECT_EQ(rig.write(largest_bytes - 1, "ab").status, Status::too_large);
  EXPECT_EQ(rig.write(largest_bytes - 1, "a").status, Status::no_space);
  EXPECT_EQ(rig.run(Operation::resize, largest_bytes + 1).status, Status::too_large);
  EXPECT_EQ(rig.run(Operation::resize, largest_bytes).length_bytes, largest_bytes);
  std::string bytes(100, '?');
  rig.read(largest_bytes - 3, bytes);
  EXPECT_EQ(bytes, std::string(3, '\0'));
  rig.switch_to_engine();
  rig.volume.close();
  EXPECT_EQ(rig.volume.problems(), "");
}

TEST_F(CoreStatus, NeverFollowsAPointerOutOfRange) {
  rig.set_word(file.root_inode, 3, 4000);
  rig.set_word(file.root_inode, 4, 1);
  open_on_core("long");
  EXPECT_EQ(read_status(), Status::damaged);
  rig.run(Operation::open, "long");
  const std::string superblock = rig.volume.peek(rig.volume.offset_of(format::kSuperblockStart), 256);
  EXPECT_EQ(rig.write(uint64_t{4} * 64, std::string(64, 'x')).status, Status::damaged);
  EXPECT_EQ(rig.volume.peek(rig.volume.offset_of(format::kSuperblockStart), 256), superblock);
  EXPECT_EQ(rig.run(Operation::open_or_create, "new").status, Status::read_only);
  EXPECT_EQ(rig.run(Operation::open, "last").status, Status::done);
}

TEST_F(CoreStatus, FindsAnInodeChainThatLoops) {
  rig.set_word(next(next(file.root_inode)), kLink, raw(next(file.root_inode)));
  open_on_core("long");
  EXPECT_EQ(read_status(), Status::damaged);
  rig.run(Operation::open, "long");
  EXPECT_EQ(rig.run(Operation::remove).status, Status::damaged);
}

TEST_F(CoreStatus, FindsADoubleIndirectListThatLoops) {
  rig.set_word(next(next(file.root_double_indirect)), kLink, raw(next(file.root_double_indirect)));
  open_on_core("long");
  EXPECT_EQ(read_status(kLongBytes - 1), Status::damaged);
}

TEST_F(CoreStatus, FindsAFreelistThatLoops) {
  const BlockNumber head{rig.word(format::kSuperblockStart, 1)};
  rig.set_word(next(head), kLink, raw(head));
  open_on_core("last");
  EXPECT_EQ(rig.run(Operation::remove).status, Status::damaged);
}

TEST_F(CoreStatus, NeverAllocatesTheSuperblock) {
  const uint32_t magic = rig.word(format::kSuperblockStart, 0);
  const BlockNumber head{rig.word(format::kSuperblockStart, 1)};
  rig.set_word(head, 2 * rig.word(head, 0) - 1, raw(format::kSuperblockStart));
  rig.switch_to_core();
  Status status = Status::done;
  for (int i = 0; i < 100 && status == Status::done; ++i)
    status = rig.run(Operation::create, fmt::format("new{}", i)).status;
  EXPECT_EQ(status, Status::damaged);
  EXPECT_EQ(rig.word(format::kSuperblockStart, 0), magic);
}

TEST_F(CoreStatus, SharesTheDeviceWithOtherRequests) {
  open_on_core("long");
  ByteVector label(4);
  const auto ticket = rig.queue().enqueue(device::Request::read(0, label));
  std::string bytes(kLongBytes, '?');
  rig.read(0, bytes);
  EXPECT_EQ(bytes, random_bytes(kLongBytes, 1));
  rig.queue().finish(ticket);
  EXPECT_EQ(as_text(label), "HWFS");
}

// This slot lies outside the superblock buffer, and so is written by itself.
TEST_F(CoreStatus, KeepsASlotAsItWasIfTheDataIsNotWritten) {
  rig.switch_to_core();
  rig.run(Operation::create, "new");
  rig.disk->on_request = [](const device::Request& request) {
    return request.operation == device::Operation::write && request.block_class == device::BlockClass::data ? EIO : 0;
  };
  EXPECT_EQ(rig.write(0, "lost").status, Status::device_error);
  const rtl::Reply reply = rig.run(Operation::open, "new");
  EXPECT_EQ(reply.length_bytes, 0U);
  EXPECT_EQ(reply.root_inode, BlockNumber::none);
}

TEST(CoreWithSmallBuffers, RefusesAVolumeWithLargerBlocks) {
  CoreRig rig(8192, 100);
  rig.switch_to_core(wide_core);
  for (const Operation operation : {Operation::open_or_create, Operation::close})
    EXPECT_EQ(rig.run(operation, "file").status, Status::unsupported);
}

TEST(CoreOnAFailingDevice, ReportsEachRequestThatFails) {
  for (int failing = 0, requests = 1; failing < requests; ++failing) {
    CoreRig rig(64, 200);
    rig.switch_to_core(narrow_core, failing + 1);
    requests = 0;
    rig.disk->on_request = [&](const device::Request&) { return requests++ == failing ? EIO : 0; };
    std::string bytes(1100, 'x');
    Status status = rig.run(Operation::open_empty, "file").status;
    if (status == Status::done) status = rig.write(0, bytes).status;
    if (status == Status::done) status = rig.write(1, bytes).status;
    if (status == Status::done) status = rig.read(0, bytes).status;
    if (status == Status::done) status = rig.run(Operation::remove).status;
    if (requests <= failing) break;
    ASSERT_EQ(status, Status::device_error) << "request " << failing;
    EXPECT_EQ(rig.run(Operation::close).status, Status::done);
    requests = failing + 2;
  }
}

// A hang throws, and so would a block past the end.
TEST(CoreOnRandomDamage, AnswersAndWritesOnlyInsideTheVolume) {
  int damaged = 0;
  for (uint64_t seed = 1; seed <= 60; ++seed) {
    std::mt19937_64 random(seed);
    CoreRig rig(64, 400);
    for (int i = 0; i < 12; ++i) rig.volume.create(fmt::format("f{}", i), std::string(size_t{200} * i, '\0'));
    for (int i = 1; i < 12; i += 3) rig.volume.files().unlink(rig.volume.root(), fmt::format("f{}", i));
    rig.switch_to_core(narrow_core, 0);
    for (int changed = 0; changed < 6;) {
      const BlockNumber block{static_cast<uint32_t>(1 + random() % 300)};
      const uint32_t index = random() % 16;
      if (rig.word(block, index) == 0) continue;
      rig.set_word(block, index, random() % 4 == 0 ? random() : random() % 420);
      ++changed;
    }
    rig.disk->on_request = [&](const device::Request& request) {
      EXPECT_GE(request.offset_bytes, rig.volume.offset_of(format::kSuperblockStart));
      return 0;
    };
    for (int i = 0; i < 16; ++i) {
      std::string bytes(3000, 'x');
      rig.run(Operation::open_or_create, fmt::format("f{}", i));
      const Status status = i % 2 == 0 ? rig.read(0, bytes).status : rig.write(500, bytes).status;
      damaged += status == Status::damaged || rig.run(Operation::remove).status == Status::damaged ? 1 : 0;
    }
  }
  EXPECT_GT(damaged, 30);
}

}  // namespace
}  // namespace hwfs::test
