#include <gmock/gmock.h>

#include "device/sata/host.h"
#include "tests/device/rig.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using namespace device::sata;
using device::Operation;
using testing::ElementsAre;
using Dwords = std::vector<uint32_t>;

Dwords encoded(const Fis& fis) {
  Dwords dwords(length_dwords(fis));
  encode_fis(fis, dwords);
  return dwords;
}

// The vectors are those of the SATA specification.
TEST(SataFrame, ScramblerBeginsAsPublished) {
  Dwords zeros(8);
  scramble(zeros);
  EXPECT_THAT(zeros, ElementsAre(0xC2D2768D, 0x1F26B368, 0xA508436C, 0x3452D354, 0x8A559502, 0xBB1ABE1B, 0xFA56B73D,
                                 0x53F60B1B));
}

TEST(SataFrame, ThePublishedFrameHasItsCrcAndGoesOnTheWireAsPublished) {
  Dwords frame = {0x00308027, 0xE1234567, 0, 2, 0, 0};
  EXPECT_EQ(frame_crc(std::span(frame).first(5)), 0x319FFF6F);
  seal_frame(frame);
  EXPECT_THAT(frame, ElementsAre(0xC2E2F6AA, 0xFE05F60F, 0xA508436C, 0x3452D356, 0x8A559502, 0x8A854174));
}

TEST(SataFrame, EveryFlippedBitAndAnOverlongFrameMeetRErr) {
  FrameReceiver receiver;
  const auto answer_to = [&](const Dwords& frame) {
    receiver.take(Primitive::sof);
    receiver.take(frame);
    receiver.take(Primitive::eof);
    receiver.take(Primitive::wtrm);
    return receiver.answer();
  };
  Dwords frame = encoded(DmaSetup{});
  frame.push_back(0);
  seal_frame(frame);
  EXPECT_EQ(answer_to(frame), Primitive::r_ok);
  for (size_t bit = 0; bit < frame.size() * 32; ++bit) {
    Dwords damaged = frame;
    damaged[bit / 32] ^= 1U << bit % 32;
    EXPECT_EQ(answer_to(damaged), Primitive::r_err) << bit;
  }
  EXPECT_EQ(answer_to(Dwords(kMaxFrameDwords + 1)), Primitive::r_err);
  EXPECT_EQ(answer_to({}), Primitive::r_err);
}

TEST(SataFis, CommandsLieAsTheStandardSays) {
  const auto queued = RegisterToDrive::transfer(device::sata::Command::read_fpdma_queued, 0x665544332211, 0x0180, 19);
  EXPECT_THAT(encoded(queued), ElementsAre(0x80608027, 0x40332211, 0x01665544, 19 << 3, 0));
  EXPECT_THAT(encoded(RegisterToDrive::transfer(device::sata::Command::write_dma_ext, 7, 0x0180, 0)),
              ElementsAre(0x00358027, 0x40000007, 0, 0x0180, 0));
  const auto back = std::get<RegisterToDrive>(*decode_fis(encoded(queued)));
  EXPECT_EQ(std::tuple(back.sector(), back.sectors(), back.tag()), std::tuple(0x665544332211U, 0x180U, 19U));
  EXPECT_EQ(RegisterToDrive::transfer(device::sata::Command::read_dma_ext, 0, 65536, 0).sectors(), 65536);
  for (const Dwords& wrong : {Dwords{}, {0x27}, {0x46}, {0x99, 0}, {0x39, 0}}) EXPECT_FALSE(decode_fis(wrong));
}

std::vector<Wire::Repeated> runs_of(const SataParameters& parameters, const Fis& fis, Direction direction,
                                    int frames = 1) {
  Wire wire(parameters, 2, true);
  std::vector<Wire::Repeated> runs;
  wire.set_tap([&](const Wire::Repeated& run) { runs.push_back(run); });
  for (int i = 0; i < frames; ++i) EXPECT_TRUE(wire.carry(fis, direction, {}).arrived);
  return runs;
}

TEST(SataWire, AFrameHasItsHandshake) {
  std::vector<std::pair<Primitive, Primitive>> seen;
  for (const auto& run : runs_of({}, DmaActivate{}, Direction::to_host)) {
    if (run.sent != Primitive::cont) seen.emplace_back(run.sent, run.answer);
  }
  using enum Primitive;
  using std::pair;
  EXPECT_THAT(seen, ElementsAre(pair(x_rdy, r_rdy), pair(sof, r_ip), pair(none, r_ip), pair(eof, r_ip),
                                pair(wtrm, r_ok), pair(sync, sync)));
}

TEST(SataWire, TwoOfEvery256DwordsAreAlignsAndASlowDriveHolds) {
  const ByteVector bytes(kMaxDataBytes);
  for (const auto direction : {Direction::to_drive, Direction::to_host}) {
    uint64_t position = 0;
    bool held = false;
    for (const auto& run : runs_of({.buffer_mb_per_s = 100}, Data{bytes, kMaxDataBytes}, direction, 20)) {
      EXPECT_EQ(run.sent == Primitive::align, position % 256 == 254);
      position += run.dwords;
      const auto [drive, host] =
          direction == Direction::to_host ? std::pair(run.sent, run.answer) : std::pair(run.answer, run.sent);
      held = held || (drive == Primitive::hold && host == Primitive::holda);
    }
    EXPECT_TRUE(held);
    EXPECT_NEAR(20.0 * kMaxDataBytes / (static_cast<double>(position) / 75), 100, 2);
  }
}

TEST(SataLink, ResetsAndRunsAtTheSlowerEndsGeneration) {
  const auto ready_us = [](int host) {
    const auto drive = open_hollow(fmt::format("ssd:,size=1G,sata.generation=3,sata.host_generation={}", host));
    return device::to_seconds(drive->simulation()->clock().now()) * 1e6;
  };
  EXPECT_GT(ready_us(1), ready_us(3) + 2 * 54.6) << "each speed that the host lacks is offered in vain";
  for (const auto& [host, line_mb_per_s] : {std::pair{1, 150}, {2, 300}, {3, 600}}) {
    const auto drive = open_hollow(fmt::format("ssd:,size=1G,sata.generation=3,sata.host_generation={}", host));
    const double rate = mb_per_s(*drive, {Operation::read, 256 * kKiB, 100, 4});
    EXPECT_LT(rate, line_mb_per_s * 254.0 / 256);
    EXPECT_GT(rate, line_mb_per_s * 0.93);
  }
}

// A medium that takes longer the lower the address, and notes what it is asked.
class BackwardMedium final : public device::TimedDevice {
 public:
  using TimedDevice::TimedDevice;
  device::Geometry geometry() const override {
    return {.size_bytes = 8 * kGiB, .queue_depth = kTags, .wants_discard = true};
  }
  void submit(const Request& request) override {
    seen.push_back(request);
    clock().after(
        device::from_ms(request.offset_bytes < 32 * kKiB ? 32 - static_cast<double>(request.offset_bytes) / kKiB : 0),
        [this, tag = request.tag] { complete(tag, 0); });
  }

  std::vector<Request> seen;
};

struct LinkRig {
  explicit LinkRig(const SataParameters& parameters = {})
      : medium(new BackwardMedium(clock)), host(clock, parameters, std::unique_ptr<BackwardMedium>(medium), false) {}

  device::EventClock clock;
  BackwardMedium* medium;
  device::sata::Host host;
};

TEST(SataHost, LearnsTheDriveFromIdentify) {
  const LinkRig bench({.generation = 3, .queue_depth = 8, .write_cache = false});
  const Identity& identity = bench.host.identity();
  EXPECT_EQ(identity.model, "HWFS simulated drive");
  EXPECT_EQ(
      std::tuple(identity.sectors, identity.queue_depth, identity.generation, identity.trim, identity.write_cache),
      std::tuple(16 * kMiB, 8U, 3U, true, false));
}

TEST(SataHost, All32TagsEndInTheDrivesOrder) {
  LinkRig bench;
  for (uint32_t tag = 0; tag < kTags; ++tag) bench.host.submit({Operation::read, tag, tag * kKiB, 512});
  for (uint32_t tag = kTags; tag > 0; --tag) EXPECT_EQ(bench.host.collect().tag, tag - 1);
}

TEST(SataHost, AFlushWaitsForTheQueueAndFollowsEachWriteWithTheCacheOff) {
  LinkRig bench({.write_cache = false});
  bench.host.submit({Operation::write, 1, 0, 512});
  bench.host.submit({Operation::flush, 2});
  EXPECT_EQ(bench.host.collect().tag, 1);
  ASSERT_EQ(bench.medium->seen.size(), 2);
  EXPECT_EQ(bench.medium->seen[1].operation, Operation::flush);
  EXPECT_EQ(bench.host.collect().tag, 2);
}

TEST(SataHost, ALongTrimTakesSeveralCommandsAndMissesNothing) {
  LinkRig bench;
  run(bench.host, Request::discard(kMiB, 3 * kGiB + 512));
  uint64_t end = kMiB;
  for (const Request& request : bench.medium->seen) {
    ASSERT_EQ(request.offset_bytes, end);
    end += request.length_bytes;
  }
  EXPECT_EQ(end, kMiB + 3 * kGiB + 512);
}

TEST(SataHost, BitErrorsAreRetriedUntilTheLimitAndThenReported) {
  const std::string bytes = random_bytes(kMiB, 1);
  const auto noisy = device::open_device("ssd:,size=4M,sata.bit_error_rate=1e-4,sata.max_transfer=512", {});
  write_at(*noisy, 0, bytes);
  EXPECT_TRUE(read_at(*noisy, 0, bytes.size()) == bytes);
  EXPECT_GT(statistic(*noisy, "link.retried_commands"), 1000);
  EXPECT_GT(statistic(*noisy, "link.refused_frames"), statistic(*noisy, "link.retried_commands"));

  const auto hopeless = device::open_device("ssd:,size=4M,sata.bit_error_rate=1e-4", {});
  EXPECT_EQ(code_of([&] { write_at(*hopeless, 0, bytes); }), EIO);
  EXPECT_EQ(read_at(*hopeless, 0, 512), std::string(512, 0));
}

}  // namespace
}  // namespace hwfs::test
