#include <gtest/gtest.h>

#include <set>

#include "device/system/kinds.h"
#include "tests/device/lossy_disk.h"
#include "tests/device/rig.h"

namespace hwfs::test {
namespace {

// One drive lives through many cuts. Each page holds the number of the write that made it.
class DrivePowerCut : public testing::TestWithParam<const char*> {
 protected:
  static constexpr uint64_t kPageBytes = 512;
  static constexpr uint64_t kPages = 96;

  static std::string page_of(uint64_t write) {
    return write == 0 ? std::string(kPageBytes, 0) : fmt::format("{:512}", write);
  }

  void check(Device& drive) {
    const std::string contents = read_at(drive, 0, kPages * kPageBytes);
    for (uint64_t page = 0; page < kPages; ++page) {
      const std::string bytes = contents.substr(page * kPageBytes, kPageBytes);
      const uint64_t write = std::strtoull(bytes.c_str(), nullptr, 10);
      ASSERT_EQ(bytes, page_of(write));
      ASSERT_TRUE(trimmed_[page] || allowed_[page].contains(write)) << "page " << page << " holds write " << write;
      latest_[page] = write;
    }
  }

  void change(Device& drive, std::mt19937_64& random) {
    const uint64_t page = random() % kPages;
    const uint64_t choice = random() % 100;
    if (choice < 3) {
      trimmed_[page] = true;
      latest_[page] = 0;
      run(drive, Request::discard(page * kPageBytes, kPageBytes));
    } else if (choice < 98) {
      allowed_[page].insert(latest_[page] = ++writes_);
      written_[page] = true;
      run(drive,
          Request::write(page * kPageBytes, text_bytes(page_of(writes_)), static_cast<device::BlockClass>(choice % 3)));
    } else {
      run(drive, Request::flush());
      for (uint64_t i = 0; i < kPages; ++i) {
        allowed_[i] = {latest_[i]};
        trimmed_[i] = trimmed_[i] && !written_[i];
      }
    }
    if (choice < 3) written_[page] = false;
  }

  void lose_power() { written_.fill(false); }

 private:
  uint64_t writes_ = 0;
  std::array<uint64_t, kPages> latest_{};
  std::array<bool, kPages> trimmed_{};  // It may hold anything, until a write to it has been flushed.
  std::array<bool, kPages> written_{};
  std::vector<std::set<uint64_t>> allowed_{kPages, std::set<uint64_t>{0}};
};

TEST_P(DrivePowerCut, KeepsWhatWasFlushedAndGoesOnWorking) {
  const auto system =
      device::SystemReader::read_name(GetParam() + std::string(",size=48K,nand.pages_per_block=4,over_provisioning=0"));
  const auto open = system.device.kind->open_in_file;
  LossyDisk disk;
  std::mt19937_64 random(1);
  for (int cut = 0; cut < 1000; ++cut) {
    device::EventClock clock;
    auto drive = open(disk.attach(), system.device, {.purpose = device::Purpose::format}, clock);
    ASSERT_NO_FATAL_FAILURE(check(*drive)) << "after cut " << cut;
    const bool must_work = cut % 10 == 9;
    if (!must_work) disk.fail_after(random() % (cut % 2 == 0 ? 20 : 600));
    const int error = code_of([&] {
      for (int i = 0; i < 100; ++i) change(*drive, random);
    });
    ASSERT_TRUE(!must_work || error == 0) << "after cut " << cut;
    if (must_work) disk.fail_after(random() % 40);
    drive.reset();
    disk.cut_power(random);
    lose_power();
  }
}

INSTANTIATE_TEST_SUITE_P(
    , DrivePowerCut,
    testing::Values("ssd:lossy,nand.page=512,nand.buses=1,nand.chips_per_bus=1",
                    "ssd:lossy,nand.page=512,nand.buses=2,nand.chips_per_bus=1,collect.wear_gap=2",
                    "ssd:lossy,nand.page=512,nand.buses=3,nand.chips_per_bus=2,interface=direct",
                    "flash:lossy,nand.page=1K,sector=512,nand.buses=3,nand.chips_per_bus=1,collect.reserve_blocks=1",
                    "flash:lossy,nand.page=2K,sector=512,nand.buses=2,nand.chips_per_bus=1,collect.wear_gap=2"));

}  // namespace
}  // namespace hwfs::test
