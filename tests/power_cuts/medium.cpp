#include "tests/power_cuts/medium.h"

#include "device/device_wrapper.h"
#include "device/flash/flash.h"
#include "device/raid/raid0.h"
#include "device/request_queue.h"
#include "device/ssd/ssd.h"
#include "device/statistics.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using device::Device;
using device::EventClock;
using device::Request;
namespace raid = device::raid;

std::unique_ptr<Device> open_image(Recorder& recorder, EventClock& /*clock*/, std::optional<uint64_t> create_bytes) {
  std::unique_ptr<Device> image = recorder.attach(0);
  image->grow(create_bytes.value_or(0));
  return image;
}

std::unique_ptr<Device> open_array(Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) {
  // Narrow, so that even one block or one commit record is spread over members.
  constexpr uint64_t kStripeBytes = 2 * kKiB;
  std::vector<raid::Member> members;
  for (size_t disk = 0; disk < recorder.disk_count(); ++disk) {
    raid::Member& member = members.emplace_back(raid::Member{std::to_string(disk), "image", recorder.attach(disk)});
    if (create_bytes)
      member.device->grow(raid::kDataOffsetBytes + *create_bytes / recorder.disk_count() + kStripeBytes);
    raid::read_label(member);
  }
  return std::make_unique<raid::Raid0>(
      create_bytes ? raid::MemberSet::create(members, kStripeBytes) : raid::MemberSet::assemble(members),
      device::Access::read_write, clock, device::Time{});
}

// A new drive that is full must collect from the start.
void fill(Device& drive, std::optional<uint64_t> create_bytes) {
  if (create_bytes) device::RequestQueue(drive).run(Request::write(0, text_bytes(random_bytes(*create_bytes, 1))));
}

// Its pages are larger than the smallest blocks, so a write of one block also moves its neighbours.
Medium::Open ssd_opener(std::string_view trim) {
  const device::DeviceDescription drive =
      device::SystemReader::read_name(
          fmt::format("ssd:,nand.buses=2,nand.chips_per_bus=1,nand.pages_per_block=8,over_provisioning=0.1,"
                      "sata.write_cache=true,controller.write_buffer=32K,controller.trim={}",
                      trim))
          .device;
  return [drive](Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) {
    auto ssd = device::ssd::open_in_file(recorder.attach(0), drive, {.create_bytes = create_bytes}, clock);
    fill(*ssd, create_bytes);
    return ssd;
  };
}

// Two boards whose segments are short enough to be collected often, and sectors that the smallest blocks share.
std::unique_ptr<Device> open_flash(Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) {
  static const device::DeviceDescription boards =
      device::SystemReader::read_name(
          "flash:,cluster.boards=2,nand.buses=1,nand.chips_per_bus=1,nand.pages_per_block=8,nand.page=4K,sector=2K,"
          "over_provisioning=0.1,collect.wear_gap=1")
          .device;
  return device::flash::open_in_file(recorder.attach(0), boards, {.create_bytes = create_bytes}, clock);
}

class DiscardHider final : public device::DeviceWrapper {
 public:
  using DeviceWrapper::DeviceWrapper;

  device::Geometry geometry() const override {
    device::Geometry geometry = DeviceWrapper::geometry();
    geometry.wants_discard = geometry.wants_free_space = false;
    return geometry;
  }
};

std::unique_ptr<Device> open_full_flash(Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) {
  auto boards = std::make_unique<DiscardHider>(open_flash(recorder, clock, create_bytes));
  fill(*boards, create_bytes);
  return boards;
}

class FlushDropper final : public device::DeviceWrapper {
 public:
  FlushDropper(std::unique_ptr<Device> inner, uint64_t period) : DeviceWrapper(std::move(inner)), period_(period) {}

  void submit(const Request& request) override {
    const bool drops = request.operation == device::Operation::flush && ++flushes_ % period_ == 0;
    Request stand_in = Request::read(0, sector_);
    stand_in.tag = request.tag;
    DeviceWrapper::submit(drops ? stand_in : request);
  }

 private:
  uint64_t period_;
  uint64_t flushes_ = 0;
  std::array<std::byte, 512> sector_{};
};

}  // namespace

Medium find_medium(std::string_view name) {
  if (name == "image") return {"image", 1, open_image};
  if (name == "raid0") return {"raid0", 3, open_array};
  if (name == "ssd") return {"ssd", 1, ssd_opener("false")};
  if (name == "ssd-trim") return {"ssd-trim", 1, ssd_opener("true")};
  if (name == "flash") return {"flash", 1, open_flash};
  if (name == "flash-full") return {"flash-full", 1, open_full_flash};
  refuse(EINVAL, "'{}' is not a medium; use image, raid0, ssd, ssd-trim, flash or flash-full", name);
}

Medium dropping_flushes(const Medium& medium, uint64_t period) {
  return {medium.name, medium.disk_count,
          [=](Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) -> std::unique_ptr<Device> {
            auto inner = medium.open(recorder, clock, create_bytes);
            if (create_bytes) return inner;  // What is lost should be files, and not the whole volume.
            return std::make_unique<FlushDropper>(std::move(inner), period);
          }};
}

Disks Powered::switch_off() {
  device.reset();
  return recorder.disks_at(recorder.now());
}

uint64_t Powered::pages_collected() const {
  device::Statistics statistics;
  device->report(statistics);
  for (const auto& [key, value] : statistics.values) {
    if (key == "flash.pages_copied") return std::get<uint64_t>(value);
  }
  return 0;
}

}  // namespace hwfs::test
