// One damaged block may fail the operations that need it. It must not fail one half way, or after it was accepted,
// since that turns the volume read-only and costs other files their uncommitted work.
#include <gtest/gtest.h>
#include <sys/stat.h>

#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

constexpr uint64_t kBlockBytes = kKiB;
constexpr uint64_t kDirectBytes = format::kDirectPointers * kBlockBytes;
constexpr uint64_t kInodeSpanBytes = 240 * kBlockBytes;

// Where the range of an inode block starts.
constexpr uint64_t start_of(uint64_t position) { return kDirectBytes + position * kInodeSpanBytes; }

class Damage : public testing::Test {
 protected:
  using Change = std::function<void(const std::function<void()>& on_accepted)>;

  Damage() {
    file = volume.create("file");
    for (const uint64_t position : {0, 1, 2, 4}) {
      volume.write(file, start_of(position), bytes);
      volume.write(file, start_of(position + 1) - bytes.size(), bytes);
    }
    for (const uint64_t position : {7, 8, 10}) volume.write(file, start_of(position) + 9 * kBlockBytes, bytes);
    directory = volume.make_directory(volume.root(), "directory");
    for (int i = 0; i < 20; ++i) volume.files().create(directory, std::to_string(i), {.mode = S_IFREG});
    volume.files().unlink(directory, "3");
    volume.files().unlink(directory, "17");
    witness = volume.create("witness");
  }

  // Tries `change` on the volume as it is now, once with each group of these device offsets damaged.
  void expect_no_spread(const std::vector<std::vector<uint64_t>>& damages, const std::vector<Change>& changes) {
    volume.close();
    const std::string whole = volume.peek(0, volume.layout().size_bytes());
    for (const std::vector<uint64_t>& offsets : damages) {
      for (size_t i = 0; i < changes.size(); ++i) {
        SCOPED_TRACE(fmt::format("change {}, with damage at {}", i, offsets[0]));
        volume.poke(0, whole);
        for (const uint64_t offset : offsets) volume.flip_bit(offset + 100);
        volume.open();
        bool is_accepted = false;
        const int code = code_of([&] { changes[i]([&] { is_accepted = true; }); });
        EXPECT_TRUE(code == 0 || (code == EIO && !is_accepted)) << errno_text(code);
        EXPECT_EQ(volume.volume().read_only_reason(), "");
        ++(code == 0 ? successes : refusals);
        volume.crash();
      }
    }
  }

  // Every block of the volume that holds no file data, and is not free or zero.
  std::vector<std::vector<uint64_t>> each_metadata_block() {
    volume.files().sync();
    std::vector<std::vector<uint64_t>> damages;
    for (uint32_t number = 1; number < volume.volume().block_count(); ++number) {
      const uint64_t offset = volume.offset_of(BlockNumber{number});
      const std::string block = volume.peek(offset, kBlockBytes);
      if (!is_zero(text_bytes(block)) && bytes.find(block) == std::string::npos) damages.push_back({offset});
    }
    return damages;
  }

  Change write_at(uint64_t offset, size_t length) {
    return [=, this](const auto& on_accepted) {
      volume.files().write(file, offset, text_bytes(bytes).first(length), false, on_accepted);
    };
  }

  std::vector<Change> changes_of_contents() {
    std::vector<Change> changes;
    for (const uint64_t position : {0, 1, 2, 3, 4, 5, 7, 8, 11}) {
      const uint64_t start = start_of(position);
      changes.push_back(write_at(start, kBlockBytes));
      changes.push_back(write_at(start - 100, 2000));
      changes.emplace_back([=, this](const auto&) { volume.files().change(file, {.size_bytes = start}); });
      changes.emplace_back([=, this](const auto&) { volume.files().punch(file, start, kInodeSpanBytes); });
      changes.emplace_back([=, this](const auto&) { volume.files().punch(file, start - 1, 9 * kInodeSpanBytes); });
      changes.emplace_back([=, this](const auto&) { volume.files().allocate(file, start, 3 * kBlockBytes, false); });
      changes.emplace_back([=, this](const auto&) { volume.files().punch(file, start + 1, 20 * kBlockBytes); });
      changes.emplace_back([=, this](const auto&) {
        volume.files().allocate(file, start + 9 * kBlockBytes, bytes.size(), false, posix::AllocateMode::zero);
      });
    }
    return changes;
  }

  TestVolume volume{{.size_bytes = 2 * kMiB, .block_bytes = kBlockBytes}};
  std::string bytes = random_bytes(2 * kBlockBytes, 1);
  SlotNumber file{}, directory{}, witness{};
  int successes = 0, refusals = 0;
};

TEST_F(Damage, ToAPointerBlockStopsNoChangeOfContentsHalfWay) {
  auto damages = each_metadata_block();
  std::erase_if(damages, [&](const auto& offsets) {
    const std::string magic = volume.peek(offsets[0], 4);
    return magic != "HWIN" && magic != "HWDI";
  });
  ASSERT_EQ(damages.size(), 8);
  expect_no_spread(damages, changes_of_contents());
  EXPECT_GT(refusals, 0);
  EXPECT_GT(successes, refusals);
}

TEST_F(Damage, ToAnyMetadataStopsNoChangeOfNamesHalfWay) {
  const auto create = [&](int count) {
    for (int i = 0; i < count; ++i) volume.files().create(directory, std::string(200 + i, 'n'), {.mode = S_IFREG});
  };
  const auto remove = [&](const auto& on_accepted) {
    volume.files().reference(file);
    volume.files().unlink(volume.root(), "file", on_accepted);
    code_of([&] { volume.files().release(file, 1); });
  };
  expect_no_spread(
      each_metadata_block(),
      {[&](const auto&) { create(9); }, remove, [&](const auto&) { volume.files().set_xattr(witness, "user.a", "b"); },
       [&](const auto&) { volume.files().link(witness, directory, "link"); },
       [&](const auto&) { volume.files().rename(volume.root(), "witness", volume.root(), "file"); }});
  EXPECT_GT(refusals, 0);
  EXPECT_GT(successes, refusals);
}

TEST_F(Damage, ToBothCopiesOfAChecksumBlockStopsNoWriteHalfWay) {
  const SlotNumber filler = volume.create("filler", random_bytes(700 * kKiB, 2));
  volume.files().change(filler, {.size_bytes = 500 * kKiB});
  std::vector<std::vector<uint64_t>> damages;
  for (uint32_t index = 1; index < 4; ++index) {
    const format::Homes homes = volume.layout().homes_of_table_block(index);
    damages.push_back({volume.offset_of(homes.home), volume.offset_of(homes.backup)});
  }
  const std::string many = random_bytes(300 * kKiB, 3);
  expect_no_spread(damages, {[&](const auto& on_accepted) {
                     volume.files().write(witness, 0, text_bytes(many), false, on_accepted);
                     volume.files().sync();
                     EXPECT_TRUE(volume.read(witness, 0, many.size()) == many);
                   }});
  EXPECT_GT(successes, 0);
}

TEST_F(Damage, ToAnInodeBlockSparesTheWriteJustAfterItsRange) {
  const uint64_t offset = volume.offset_of(volume.slot(file).root_inode);
  volume.close();
  volume.flip_bit(offset + 100);
  volume.open();
  volume.write(witness, 0, "not yet committed");
  volume.write(file, start_of(1), std::string(kBlockBytes, 'x'));
  volume.remount();
  EXPECT_EQ(volume.read("witness"), "not yet committed");
  EXPECT_EQ(volume.read(file, start_of(1), 3), "xxx");
}

}  // namespace
}  // namespace hwfs::test
