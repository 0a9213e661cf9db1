// The boards and their cluster, by their own commands.
#include <gmock/gmock.h>

#include <numeric>

#include "device/flash/cluster.h"
#include "device/flash/reed_solomon.h"
#include "device/nand/drive_file.h"
#include "tests/device/rig.h"
#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"

extern "C" {
#include <fec.h>
}

namespace hwfs::test {
namespace {

using namespace device::flash;
using enum PageOperation;
using device::Tag;
using testing::ElementsAre;

std::string with_parity(std::string data) {
  std::string parity(parity_bytes_for(data.size()), 0);
  make_parity(text_bytes(data), writable(parity));
  return data.append(parity);
}

TEST(ReedSolomon, ParityIsThatOfThePlainEncoder) {
  for (size_t length = 1; length <= kMessageBytes; ++length) {
    std::string codeword = random_bytes(length + kParityBytes, length);
    void* codec = init_rs_char(8, 0x11D, 0, 1, kParityBytes, static_cast<int>(kMessageBytes - length));
    auto* bytes = reinterpret_cast<uint8_t*>(codeword.data());
    encode_rs_char(codec, bytes, bytes + length);
    free_rs_char(codec);
    ASSERT_EQ(with_parity(codeword.substr(0, length)), codeword);
  }
  // The example in docs/device-formats.md.
  EXPECT_EQ(with_parity("\1"), "\1\x44\x77\x43\x76\xDC\x1F\x07\x54\x5C\x7F\xD5\x61");
}

TEST(ReedSolomon, MendsSixBytesAndSeldomTakesMoreForAnotherCodeword) {
  std::mt19937_64 random(1);
  int taken_for_another = 0;
  for (uint32_t round = 0; round < 2000; ++round) {
    const size_t length = round % 2 == 0 ? kMessageBytes : 208;
    const uint32_t bad_bytes = round / 2 % 13;
    const std::string data = random_bytes(length, round);
    std::string stored = with_parity(data);
    std::vector<size_t> places(stored.size());
    std::iota(places.begin(), places.end(), 0);
    std::ranges::shuffle(places, random);
    for (size_t i = 0; i < bad_bytes; ++i) writable(stored)[places[i]] ^= static_cast<std::byte>(1 + random() % 255);
    const auto repaired = correct(writable(stored).first(length), writable(stored).subspan(length));
    if (bad_bytes > kCorrectableBytes) {
      taken_for_another += repaired ? 1 : 0;
    } else {
      ASSERT_EQ(repaired, bad_bytes);
      ASSERT_EQ(stored.substr(0, length), data);
    }
  }
  EXPECT_LE(taken_for_another, 5);
}

class Boards {
 public:
  explicit Boards(const std::string& settings)
      : Boards(device::nand::open_drive<FlashParameters>(
            device::SystemReader::read_name("flash:,nand.blocks_per_chip=16,nand.pages_per_block=16" + settings).device,
            {})) {}

  void submit(Host host, Tag tag, PageOperation operation, Address address, Bytes data = {}) {
    cluster_.submit(host, tag, {operation, address, data});
  }

  // Returns the microseconds until the last Ack.
  double finish() {
    const device::Time began = last_ack_at_ = clock_.now();
    acks_.clear();
    while (clock_.step()) {
    }
    return device::to_seconds(last_ack_at_ - began) * 1e6;
  }

  Status run(PageOperation operation, Address address, Bytes data = {}) {
    submit(0, 0, operation, address, data);
    finish();
    return acks_.at(0).outcome.status;
  }

  // Programs the first page of each chip, in no time.
  void prime() {
    const device::nand::NandParameters& array = chips_.array().parameters();
    for (uint32_t chip = 0; chip < array.chips(); ++chip) {
      chips_.perform({write_page, chips_.address_of(array.first_page(array.block_at(chip, 0)))});
    }
  }

  const std::vector<Ack>& acks() const { return acks_; }
  std::vector<Tag> tags() const {
    std::vector<Tag> tags(acks_.size());
    std::ranges::transform(acks_, tags.begin(), &Ack::tag);
    return tags;
  }

 private:
  explicit Boards(device::nand::Drive<FlashParameters> drive)
      : chips_(drive.values, std::move(drive.file)), cluster_(clock_, drive.values, chips_, [this](const Ack& ack) {
          acks_.push_back(ack);
          last_ack_at_ = clock_.now();
        }) {}

  device::EventClock clock_;
  Chips chips_;
  Cluster cluster_;
  std::vector<Ack> acks_;
  device::Time last_ack_at_{};
};

TEST(Board, KeepsTheRulesOfNand) {
  Boards boards("");
  std::string page = random_bytes(8 * kKiB, 1);
  std::string read(page.size(), 0);
  EXPECT_EQ(boards.run(read_page, {}), Status::refused);
  EXPECT_EQ(boards.run(write_page, {.page = 1}), Status::refused);
  EXPECT_EQ(boards.run(write_page, {}, writable(page)), Status::ok);
  EXPECT_EQ(boards.run(write_page, {}), Status::refused);
  EXPECT_EQ(boards.run(read_page, {}, writable(read)), Status::ok);
  EXPECT_TRUE(read == page);
  EXPECT_EQ(boards.run(erase_block, {}), Status::ok);
  EXPECT_EQ(boards.run(write_page, {}), Status::ok);
  EXPECT_THAT(message_of([&] { boards.run(read_page, {.bus = 8}); }), testing::HasSubstr("bus 8 of board 0"));
}

TEST(Board, ReportsBadBlocksAndUncorrectablePages) {
  Boards worn(",nand.endurance=2,nand.factory_bad_share=0.25");
  int factory_bad = 0;
  for (uint32_t i = 0; i < 128; ++i) {
    factory_bad += worn.run(write_page, {.bus = i % 8, .block = i / 8}) == Status::bad_block ? 1 : 0;
  }
  EXPECT_NEAR(factory_bad, 32, 15);
  for (int i = 0; i < 4; ++i) worn.run(erase_block, {});
  EXPECT_EQ(worn.run(erase_block, {}), Status::bad_block);

  for (const int bad_bytes : {6, 7}) {
    Boards noisy(fmt::format(",errors.bad_bytes={}", bad_bytes));
    noisy.prime();
    EXPECT_EQ(noisy.run(read_page, {}), bad_bytes == 6 ? Status::ok : Status::uncorrectable);
  }
}

TEST(Board, AcknowledgesOutOfOrderButKeepsEachChipsOrder) {
  Boards boards("");
  boards.prime();
  boards.submit(0, 0, erase_block, {.block = 1});
  boards.submit(0, 1, write_page, {.chip = 1, .page = 1});
  boards.submit(0, 2, read_page, {.chip = 1, .page = 1});
  boards.submit(0, 3, read_page, {.chip = 2});
  boards.finish();
  EXPECT_THAT(boards.tags(), ElementsAre(3, 1, 2, 0));
  for (const Ack& ack : boards.acks()) EXPECT_EQ(ack.outcome.status, Status::ok);
}

TEST(Scoreboard, SendsCommandsBeforePagesAndTheOldestPageFirst) {
  device::EventClock clock;
  FlashParameters flash;
  flash.board = {.status_us = 0, .decode_us = 0, .encode_us = 0};
  flash.nand.read_us = 67;
  flash.nand.bus_mb_per_s = 86.32;  // A page takes 100 us.
  StageTimes times;
  std::vector<std::pair<Tag, double>> ends;
  Scoreboard bus(clock, flash, times,
                 [&](Tag tag) { ends.emplace_back(tag, std::round(device::to_seconds(clock.now()) * 1e6)); });
  for (const uint32_t chip : {7, 5, 6}) bus.add(chip, chip, read_page);
  clock.advance(device::from_us(100));
  bus.add(0, 0, erase_block);
  clock.advance(device::from_ms(10));
  // The erase is sent when the first page has crossed, at 168 us, although two older pages wait.
  using testing::Pair;
  EXPECT_THAT(ends, ElementsAre(Pair(7, 168), Pair(5, 269), Pair(6, 369), Pair(0, 169 + 3800)));
}

TEST(Cluster, HostsThatUseTheSameTagsGetTheirOwnPagesFromAnyBoard) {
  Boards boards(",cluster.boards=3,cluster.hosts=3,board.tags=2,cluster.tokens=1");
  std::array<std::string, 9> pages;
  for (const PageOperation operation : {write_page, read_page}) {
    for (uint32_t i = 0; i < pages.size(); ++i) {
      pages[i] = random_bytes(8 * kKiB, operation == write_page ? i : 100);
      const Host host = (i / 3 + (operation == read_page ? 1 : 0)) % 3;
      boards.submit(host, i % 3, operation, {.board = i % 3, .chip = i / 3}, writable(pages[i]));
    }
    boards.finish();
    std::set<std::pair<Host, Tag>> answered;
    for (const Ack& ack : boards.acks()) answered.emplace(ack.host, ack.tag);
    EXPECT_EQ(answered.size(), pages.size());
  }
  for (uint32_t i = 0; i < pages.size(); ++i) EXPECT_TRUE(pages[i] == random_bytes(8 * kKiB, i)) << i;
}

TEST(Cluster, EachHopCostsItsTimeBothWays) {
  Boards boards(",cluster.boards=6,cluster.first_host=2");
  boards.prime();
  const auto microseconds_to = [&](uint32_t board) {
    boards.submit(0, 0, read_page, {.board = board});
    return boards.finish();
  };
  EXPECT_NEAR(microseconds_to(5) - microseconds_to(3), 2 * 2 * 0.5, 0.01);
  EXPECT_NEAR(microseconds_to(0), microseconds_to(4), 0.01);
  EXPECT_NEAR(microseconds_to(3), microseconds_to(2), 4);
}

TEST(Cluster, AHostWithFewCommandsIsNotStarvedByOneWithMany) {
  for (const char* bottleneck : {",board.tags=4", ",cluster.lane_mb_per_s=50"}) {
    Boards boards(std::string(",cluster.boards=3,cluster.hosts=2") + bottleneck);
    boards.prime();
    for (Tag tag = 0; tag < 100; ++tag) boards.submit(1, tag, read_page, {2, tag % 4, tag / 4 % 8});
    for (Tag tag = 0; tag < 20; ++tag) boards.submit(0, tag, read_page, {2, 4 + tag % 4, tag / 4});
    boards.finish();
    EXPECT_NEAR(std::ranges::count(std::span(boards.acks()).first(40), 0, &Ack::host), 20, 2) << bottleneck;
  }
}

TEST(Cluster, TokensLimitWhatIsUnderWay) {
  const auto microseconds_with = [](int tokens) {
    Boards boards(fmt::format(",cluster.boards=2,cluster.hop_us=500,cluster.tokens={}", tokens));
    boards.prime();
    for (Tag tag = 0; tag < 16; ++tag) boards.submit(0, tag, read_page, {1, tag % 8, tag / 8});
    return boards.finish();
  };
  EXPECT_GT(microseconds_with(1), 16 * 1000);
  EXPECT_LT(microseconds_with(16), 1500);
}

}  // namespace
}  // namespace hwfs::test
