// The engine by its own commands, as an accelerator drives it.
#include <gmock/gmock.h>

#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"
#include "tests/support/shuffling_device.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using engine::Operation;
using engine::State;
using engine::Status;

class PublishedMachine : public testing::Test {
 protected:
  PublishedMachine() {
    volume.engine_options = {.burst_blocks = 1, .queue_depth = 4};
    volume.remount();
    dynamic_cast<ShufflingDevice&>(volume.device()).most_outstanding = 0;
  }

  engine::Reply execute(const engine::Command& command) { return volume.stack().engine.execute(command); }
  engine::Reply open(std::string_view name) {
    return execute({.operation = Operation::open, .name = text_field<8>(name)});
  }
  SlotNumber store(std::string_view name, const std::string& bytes) {
    const SlotNumber slot = execute({.operation = Operation::create, .name = text_field<8>(name)}).file.number;
    EXPECT_EQ(execute({.operation = Operation::write, .slot = slot, .from = text_bytes(bytes)}).value, bytes.size());
    execute({.operation = Operation::close, .slot = slot});
    return slot;
  }
  std::string fetch(SlotNumber slot, uint64_t offset, size_t length) {
    std::string bytes(length, '?');
    bytes.resize(execute({.operation = Operation::read,
                          .slot = slot,
                          .offset_bytes = offset,
                          .into = std::as_writable_bytes(std::span(bytes))})
                     .value);
    return bytes;
  }
  uint64_t cycles(State state) { return volume.stack().engine.cycles().cycles_in(state); }

  TestVolume volume{{kMiB, format::Profile::classic, 64}, std::make_unique<ShufflingDevice>(kMiB)};
};

TEST_F(PublishedMachine, OpensWritesReadsAndDeletes) {
  const uint64_t free_blocks = volume.stack().engine.usage().free_blocks;
  const std::string bytes = random_bytes(100'000, 1);
  EXPECT_EQ(open("database").status, Status::file_not_found);
  store("database", bytes);
  volume.remount();
  const engine::Reply opened = open("database");
  EXPECT_EQ(opened.file.slot.length_bytes, bytes.size());
  EXPECT_TRUE(fetch(opened.file.number, 0, 200'000) == bytes);
  EXPECT_EQ(dynamic_cast<ShufflingDevice&>(volume.device()).most_outstanding, 5);  // Four of data, and an inode block.
  execute({.operation = Operation::remove, .slot = opened.file.number});
  EXPECT_EQ(open("database").status, Status::file_not_found);
  EXPECT_EQ(volume.stack().engine.usage().free_blocks, free_blocks);
}

TEST_F(PublishedMachine, AReadFollowsTheChainAtOneWordACycle) {
  const SlotNumber slot = store("f", random_bytes(size_t{64} * 15 * 40, 1));
  volume.remount();
  fetch(slot, 0, size_t{64} * 15 * 40);
  EXPECT_EQ(cycles(State::read_data), 16 * 15 * 40);
  EXPECT_EQ(cycles(State::set_address) + cycles(State::set_blockid), 2 * 15 * 40);
  EXPECT_EQ(cycles(State::read_inode), 16 * 40);
  EXPECT_EQ(cycles(State::read_double_indirect), 0);
}

TEST_F(PublishedMachine, ASeekUsesTheDoubleIndirectListAndNotTheChain) {
  const std::string bytes = random_bytes(size_t{64} * 15 * 40, 1);
  const SlotNumber slot = store("f", bytes);
  volume.remount();
  execute({.operation = Operation::seek, .slot = slot, .offset_bytes = 38000});
  EXPECT_TRUE(fetch(slot, 38000, 100) == bytes.substr(38000, 100));
  EXPECT_EQ(cycles(State::read_inode), 16);
  EXPECT_EQ(cycles(State::read_double_indirect), 16 * 3);
}

TEST_F(PublishedMachine, TheSlotTableGrowsPastTheSuperblock) {
  for (int i = 0; i < 600; ++i) store(std::to_string(i), std::to_string(i));
  volume.close();
  EXPECT_EQ(volume.problems(), "");
  volume.open();
  EXPECT_EQ(fetch(open("599").file.number, 0, 10), "599");
}

TEST_F(PublishedMachine, IsReadOnlyAfterAPowerCut) {
  const SlotNumber slot = store("f", "bytes");
  volume.crash();
  volume.open();
  EXPECT_EQ(fetch(slot, 0, 10), "bytes");
  EXPECT_THAT(message_of([&] { store("g", "more"); }), testing::HasSubstr("run fsck.hwfs"));
  EXPECT_THAT(volume.problems(), testing::StartsWith("unclean_classic"));
}

}  // namespace
}  // namespace hwfs::test
