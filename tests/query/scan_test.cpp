// The operations, against the plainest way to get the same answer.
#include <gmock/gmock.h>

#include <iterator>
#include <random>
#include <sstream>

#include "core/query/operation.h"
#include "device/base/crc32c.h"
#include "device/open_device.h"
#include "tests/query/naive_search.h"
#include "tests/support/errors.h"
#include "tests/support/node_server.h"
#include "tests/support/random_bytes.h"
#include "tests/support/scratch.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using format::Profile;
using query::Instruction;
using testing::HasSubstr;

query::Scan scan_of(TestVolume& volume, SlotNumber file, const Instruction& instruction) {
  return {volume.stack().engine, volume.device(), file, instruction.offset_bytes, instruction.length_bytes};
}

std::string run(TestVolume& volume, SlotNumber file, const Instruction& instruction,
                query::Scan::TimeLimit patience = {}) {
  const auto operation = query::operation_for(instruction).start(instruction);
  for (query::Scan scan = scan_of(volume, file, instruction); !scan.is_done();) scan.step(*operation, patience);
  return operation->report();
}

// Stretches of random bytes and of two letters, written out of order, with holes between them.
std::string write_patchwork(TestVolume& volume, SlotNumber file, size_t size, std::mt19937_64& random) {
  std::string contents(size, '\0');
  volume.files().change(file, {.size_bytes = size});
  if (volume.files().shape().has_pointer_marks) volume.files().allocate(file, size / 2, size / 8, true);
  for (int i = 0; i < 12; ++i) {
    const size_t offset = random() % size;
    std::string patch = random_bytes(std::min(size - offset, 1 + random() % (size / 8)), random());
    if (i % 2 == 0) std::ranges::transform(patch, patch.begin(), [](char letter) { return "ab"[letter & 1]; });
    volume.write(file, offset, patch);
    contents.replace(offset, patch.size(), patch);
  }
  return contents;
}

// Words that overlap themselves, that lie across the ends of blocks and of holes, and that are all zeros.
Instruction draw_search(const std::string& contents, std::mt19937_64& random) {
  Instruction instruction{.operation = "search", .positions = random() % 3 == 0 ? 1000U : 4U};
  for (size_t count = 1 + random() % 6; instruction.words.size() < count;) {
    const size_t length = 1 + random() % (random() % 8 == 0 ? 300 : 12);
    const size_t anywhere = random() % contents.size();
    const std::array places = {anywhere, round_down(anywhere, 4096), contents.find('\0', anywhere),
                               contents.find('a', anywhere), contents.size()};
    const size_t place = std::min(places.at(random() % places.size()), contents.size());
    instruction.words.push_back(contents.substr(place - std::min(place, 1 + random() % length), length));
  }
  if (random() % 2 == 0) instruction.offset_bytes = random() % (contents.size() + 1000);
  if (random() % 2 == 0) instruction.length_bytes = random() % contents.size();
  return instruction;
}

struct Place {
  const char* device;
  Profile profile = Profile::posix;
  uint64_t block_bytes = 4096;
};

class Everywhere : public testing::TestWithParam<Place> {};

TEST_P(Everywhere, SearchAndChecksumAgreeWithTheNaiveOnes) {
  const Scratch scratch;
  const auto [name, profile, block_bytes] = GetParam();
  std::optional<NodeServer> node;
  if (std::string_view(name) == "nbd") node.emplace(scratch, NodeServer::Program::nbdkit, "node", "memory 16M");
  TestVolume volume({16 * kMiB, profile, block_bytes},
                    device::open_device(node ? node->uri() : scratch.expand(name), {.create_bytes = 16 * kMiB}));
  std::mt19937_64 random(crc32c(text_bytes(name)) + block_bytes);
  const SlotNumber file = volume.create("file");
  const std::string contents = write_patchwork(volume, file, 300'000 + random() % 10'000, random);
  const char* seeds = std::getenv("HWFS_SEEDS");
  for (int round = seeds != nullptr ? std::stoi(seeds) : 8; round > 0; --round) {
    Instruction instruction = draw_search(contents, random);
    SCOPED_TRACE(format_instruction(instruction));
    const auto patience = round % 4 == 0 ? query::Scan::TimeLimit(0) : std::nullopt;
    ASSERT_EQ(run(volume, file, instruction, patience), naive_search(contents, instruction));

    instruction.operation = "checksum";
    instruction.words.clear();
    const std::string range = contents.substr(std::min(instruction.offset_bytes, contents.size()),
                                              instruction.length_bytes.value_or(contents.size()));
    ASSERT_EQ(run(volume, file, instruction), fmt::format("crc32c={:08x}\n", crc32c(text_bytes(range))));
  }

  const std::string text = read_file(HWFS_SOURCE_DIR "/docs/format.md");
  const SlotNumber twice = volume.create("text", text);
  volume.write(twice, 100'000, text);
  const Instruction instruction{.operation = "search", .words = {"block", "the ", "--", "\n\n"}, .positions = 5000};
  EXPECT_TRUE(run(volume, twice, instruction) ==
              naive_search(text + std::string(100'000 - text.size(), '\0') + text, instruction));
}

INSTANTIATE_TEST_SUITE_P(, Everywhere,
                         testing::Values(Place{"@a.img"}, Place{"ram:16M"}, Place{"ddr2:16M"}, Place{"pcm:@a.img"},
                                         Place{"hdd:@a.img"}, Place{"ssd:@a.ssd"}, Place{"raid0:@a.img+pcm:@b.img"},
                                         Place{"flash:@a.nand"}, Place{"link:pcm:"}, Place{"nbd"},
                                         Place{"pcm:,offset=1M"}, Place{"@a.img", Profile::posix, 65536},
                                         Place{"pcm:", Profile::posix, 1024}, Place{"@a.img", Profile::classic, 512},
                                         Place{"pcm:", Profile::classic, 64}));

class Scans : public testing::Test {
 protected:
  TestVolume volume{{16 * kMiB}};
};

TEST_F(Scans, RealTextGivesTheNaiveAnswerForEachOfItsWords) {
  const std::string text = read_file(HWFS_SOURCE_DIR "/docs/format.md");
  std::istringstream stream(text);
  const Instruction instruction{"search", "", {std::istream_iterator<std::string>(stream), {}}};
  ASSERT_GT(instruction.words.size(), 1000);
  EXPECT_TRUE(run(volume, volume.create("text", text), instruction) == naive_search(text, instruction));
}

TEST_F(Scans, TheLongestWordsAreFoundAcrossSlices) {
  const std::string contents = random_bytes(256 * kKiB - 2000, 1) + std::string(4002, 'a') + random_bytes(9000, 2);
  const Instruction instruction{"search", "", {std::string(4000, 'a'), contents.substr(260'000, 4000)}};
  const std::string lines = run(volume, volume.create("file", contents), instruction);
  EXPECT_TRUE(lines == naive_search(contents, instruction));
  EXPECT_THAT(lines, HasSubstr("count=3 positions=260144,260145,260146\n"));
}

TEST_F(Scans, ATerabyteOfHolesTakesAFewSteps) {
  const SlotNumber file = volume.create("file", "x");
  volume.write(file, kTiB, "x");
  const Instruction instruction{"search", "", {"x", std::string(3, '\0'), std::string("\0x", 2)}};
  EXPECT_EQ(run(volume, file, instruction),
            "word=x count=2 positions=0,1099511627776\n"
            "word=%00%00%00 count=1099511627773 positions=1,2,3,4\n"
            "word=%00x count=1 positions=1099511627775\n");
  EXPECT_LT(volume.stack().engine.command_count(engine::Operation::locate), 10);
}

TEST_F(Scans, TheChecksumIsTheStandardOne) {
  EXPECT_EQ(run(volume, volume.create("file", "123456789"), {"checksum"}), "crc32c=e3069283\n");
}

TEST_F(Scans, StepsGrowOnlyWhileTheyProveQuick) {
  const Instruction instruction{"checksum"};
  const auto operation = query::operation_for(instruction).start(instruction);
  query::Scan scan = scan_of(volume, volume.create("file", std::string(4 * kMiB, 'a')), instruction);
  const auto last_step = [&](int steps, std::chrono::hours patience) {
    uint64_t before = 0;
    for (; steps > 0; --steps) {
      before = scan.scanned_bytes();
      scan.step(*operation, patience);
    }
    return scan.scanned_bytes() - before;
  };
  EXPECT_EQ(last_step(1, std::chrono::hours(0)), 512);
  EXPECT_EQ(last_step(10, std::chrono::hours(1)), 256 * kKiB);
  EXPECT_EQ(last_step(4, std::chrono::hours(0)), 512);
}

TEST_F(Scans, AFileThatShrinksEndsItsScan) {
  const SlotNumber file = volume.create("file", std::string(kMiB, 'a'));
  const Instruction instruction{.operation = "search", .words = {"a", std::string(1, '\0')}, .positions = 0};
  const auto operation = query::operation_for(instruction).start(instruction);
  query::Scan scan = scan_of(volume, file, instruction);
  scan.step(*operation);
  volume.files().change(file, {.size_bytes = 700'000});
  while (!scan.is_done()) scan.step(*operation);
  EXPECT_EQ(operation->report(), "word=a count=700000 positions=\nword=%00 count=0 positions=\n");
}

TEST_F(Scans, BytesInPlaceAreTheDevicesOwnAndAreVerified) {
  const std::string contents = random_bytes(10'000, 1);
  const SlotNumber file = volume.create("file", contents);
  const uint64_t place = volume.offset_of(volume.block_of(file, 0));
  const engine::Command map{.operation = engine::Operation::map, .slot = file, .offset_bytes = 5, .length_bytes = kGiB};
  const ConstBytes bytes = volume.stack().engine.execute(map).in_place;
  EXPECT_EQ(bytes.data(), &volume.device().mapping()[place + 5]);
  EXPECT_TRUE(as_text(bytes) == contents.substr(5));

  volume.flip_bit(place + 9000);
  EXPECT_THAT(message_of([&] { volume.stack().engine.execute(map); }), HasSubstr("fails its checksum"));
  EXPECT_EQ(code_of([&] { run(volume, file, {"search", "", {"a"}}); }), EIO);
}

}  // namespace
}  // namespace hwfs::test
