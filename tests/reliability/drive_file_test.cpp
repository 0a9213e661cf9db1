// Power cuts that garble whole sectors of the host's disk, under each version of a drive or board file.
#include <gmock/gmock.h>

#include "device/nand/sector_journal.h"
#include "device/probe.h"
#include "device/system/kinds.h"
#include "tests/power_cuts/cut_checker.h"
#include "tests/support/random_bytes.h"
#include "tests/support/version_1_drive.h"

namespace hwfs::test {
namespace {

namespace nand = device::nand;
using device::Request;
using device::RequestQueue;

bool loses_files(Medium medium, uint64_t sector_bytes) {
  medium.sector_bytes = sector_bytes;
  try {
    CutChecker(medium, 3).cut_at_random(random_workload(3, 60), 100);
    return false;
  } catch (const BrokenPromise&) {
    return true;
  }
}

TEST(GarbledSectors, CostVersion1FlushedPagesAndVersion2None) {
  for (const std::string name : {"ssd-trim", "flash"}) {
    EXPECT_FALSE(loses_files(find_version_1_medium(name), 1)) << name;
    for (const uint64_t sector_bytes : {512, 4096}) {
      EXPECT_TRUE(loses_files(find_version_1_medium(name), sector_bytes)) << name << ", " << sector_bytes;
      EXPECT_FALSE(loses_files(find_medium(name), sector_bytes)) << name << ", " << sector_bytes;
    }
  }
}

// So many sectors are written in part that records fill up, and then again while older records still list them.
TEST(GarbledSectors, CostNoByteBesideThoseThatWereBeingWritten) {
  constexpr uint64_t kFileBytes = (nand::SectorJournal::kMostSectors + 40) * nand::kHostSectorBytes;
  constexpr uint64_t kPieceBytes = 100;
  Disks blank(1, nand::kHostSectorBytes);
  blank.apply({.grown_bytes = kFileBytes + nand::SectorJournal::kBytes});
  blank.apply({});
  Recorder recorder(blank);
  const std::string kept = random_bytes(kFileBytes, 1);
  size_t flushed_at = 0;
  {
    nand::SectorJournal journal(recorder.attach(0), kFileBytes);
    RequestQueue queue(journal);
    queue.run(Request::write(1, text_bytes(random_bytes(kFileBytes / 2, 2))));
    queue.run(Request::write(kKiB, text_bytes("part")));
    queue.run(Request::flush());
    queue.run(Request::write(0, text_bytes(kept)));
    queue.run(Request::flush());
    flushed_at = recorder.now();
    for (uint64_t at = 0; at < kFileBytes; at += nand::kHostSectorBytes)
      queue.run(Request::write(at, ByteVector(kPieceBytes)));
  }
  Random random(1);
  recorder.replay([&](size_t moment, const Disks& disks) {
    if (moment < flushed_at || (moment > flushed_at + 4 && moment + 8 < recorder.now() && moment % 40 != 0)) return;
    Recorder after(disks.after_power_cut(random));
    nand::SectorJournal journal(after.attach(0), kFileBytes);
    ByteVector found = device::read_start(journal, kFileBytes);
    for (uint64_t at = 0; at < kFileBytes; at += nand::kHostSectorBytes)
      copy_bytes(text_bytes(kept).subspan(at, kPieceBytes), Bytes(found).subspan(at));
    EXPECT_TRUE(as_text(found) == kept) << "after " << moment << " writes and flushes";
  });
}

class Upgrade : public testing::TestWithParam<const char*> {
 protected:
  static constexpr uint64_t kDriveBytes = 64 * kKiB;
  static constexpr uint64_t kChangedBytes = 512;

  std::unique_ptr<device::Device> open(std::unique_ptr<device::Device> file) {
    const auto opener = drive.kind->open_in_file;
    return opener(std::move(file), drive, {}, clocks_.emplace_back());
  }

  // A version 1 file whose program was killed after its last flush.
  Disks dirty_version_1() {
    Recorder recorder(Disks(1, nand::kHostSectorBytes));
    write_version_1_drive(*recorder.attach(0), drive, kDriveBytes);
    const auto device = open(std::make_unique<FixedSize>(recorder.attach(0)));
    RequestQueue(*device).run(Request::write(0, text_bytes(contents_)));
    RequestQueue(*device).run(Request::flush());
    return recorder.disks_at(recorder.now());
  }

  // Checks what was flushed, and then writes, which takes up any upgrade that was cut short.
  void use(Recorder& recorder) {
    const auto device = open(recorder.attach(0));
    EXPECT_TRUE(as_text(device::read_start(*device, kDriveBytes)).substr(kChangedBytes) ==
                contents_.substr(kChangedBytes));
    RequestQueue(*device).run(Request::write(0, ByteVector(kChangedBytes)));
    RequestQueue(*device).run(Request::flush());
  }

  static ByteVector header_of(Recorder& recorder) {
    return device::read_start(*recorder.attach(0), nand::kDriveHeaderBytes);
  }

  const device::DeviceDescription drive =
      device::SystemReader::read_name(GetParam() +
                                      std::string(",nand.pages_per_block=4,nand.buses=2,nand.chips_per_bus=1"))
          .device;

 private:
  const std::string contents_ = random_bytes(kDriveBytes, 1);
  std::deque<device::EventClock> clocks_;
};

TEST_P(Upgrade, SurvivesACutOrAKillAtEveryWriteAndThenAnotherCut) {
  Recorder first(dirty_version_1());
  ASSERT_EQ(nand::drive_version_in(header_of(first)), 1);
  use(first);
  Random random(1);
  int garbled_headers = 0;
  first.replay([&](size_t moment, const Disks& disks) {
    const int rounds = moment < 10 ? 30 : 2;  // The upgrade comes first.
    for (int round = 0; round < rounds; ++round) {
      SCOPED_TRACE(fmt::format("after {} writes and flushes", moment));
      Recorder second(round == 0 ? disks : disks.after_power_cut(random));
      garbled_headers += nand::is_whole_drive_header(header_of(second)) ? 0 : 1;
      use(second);
      EXPECT_EQ(nand::drive_version_in(header_of(second)), 2);
      second.replay([&](size_t later_moment, const Disks& later) {
        if (later_moment > 10 && random() % 8 != 0) return;
        Recorder third(later.after_power_cut(random));
        use(third);
      });
    }
  });
  EXPECT_GT(garbled_headers, 0);
}

TEST_P(Upgrade, WaitsForTheFirstWrite) {
  Recorder recorder(dirty_version_1());
  device::read_start(*open(recorder.attach(0)), kDriveBytes);
  EXPECT_EQ(recorder.now(), 0);
}

INSTANTIATE_TEST_SUITE_P(, Upgrade,
                         testing::Values("ssd:,nand.page=512,interface=direct", "flash:,nand.page=1K,sector=512"));

}  // namespace
}  // namespace hwfs::test
