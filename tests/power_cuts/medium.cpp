#include "tests/power_cuts/medium.h"

#include "device/device_wrapper.h"
#include "device/raid/mirror.h"
#include "device/raid/raid0.h"
#include "device/request_queue.h"
#include "device/statistics.h"
#include "device/system/kinds.h"
#include "tests/support/random_bytes.h"
#include "tests/support/version_1_drive.h"

namespace hwfs::test {
namespace {

using device::Device;
using device::EventClock;
using device::Request;
using device::nand::kDriveVersion;
namespace raid = device::raid;

std::unique_ptr<Device> open_image(Recorder& recorder, EventClock& /*clock*/, std::optional<uint64_t> create_bytes) {
  std::unique_ptr<Device> image = recorder.attach(0);
  image->grow(create_bytes.value_or(0));
  return image;
}

// Narrow, so that even one block or one commit record is spread over members.
constexpr uint64_t kStripeBytes = 2 * kKiB;

template <class OpenMember>
std::unique_ptr<Device> open_stripe(size_t count, EventClock& clock, std::optional<uint64_t> create_bytes,
                                    OpenMember open_member) {
  std::optional<uint64_t> member_bytes;
  if (create_bytes) member_bytes = raid::kDataOffsetBytes + *create_bytes / count + kStripeBytes;
  std::vector<raid::Member> members;
  for (size_t index = 0; index < count; ++index) {
    raid::Member& member =
        members.emplace_back(raid::Member{std::to_string(index), "image", open_member(index, member_bytes)});
    member.device->grow(member_bytes.value_or(0));
    raid::read_label(member);
  }
  return std::make_unique<raid::Raid0>(
      create_bytes ? raid::MemberSet::create(members, kStripeBytes) : raid::MemberSet::assemble(members),
      device::Access::read_write, clock, std::nullopt);
}

std::unique_ptr<Device> open_array(Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) {
  return open_stripe(recorder.disk_count(), clock, create_bytes,
                     [&](size_t disk, std::optional<uint64_t>) { return recorder.attach(disk); });
}

std::unique_ptr<Device> open_mirror(Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes,
                                    size_t first_disk, size_t copies) {
  const Disks& disks = recorder.start();
  std::vector<raid::MirrorMember> members;
  for (size_t disk = first_disk; disk < first_disk + copies; ++disk) {
    members.push_back({std::to_string(disk), "image", disks.unplugged[disk] ? nullptr : recorder.attach(disk)});
    if (create_bytes) members.back().device->grow(raid::mirror_member_bytes(*create_bytes));
  }
  constexpr auto kAccess = device::Access::read_write;
  auto mirror = std::make_unique<raid::Mirror>(
      create_bytes ? raid::MirrorSet::create(std::move(members), kAccess)
                   : raid::MirrorSet::assemble(std::move(members), kAccess, {.is_degraded = true}),
      clock);
  const raid::MirrorSet& set = *device::mirrors_of(*mirror)[0];
  for (size_t disk = first_disk; disk < first_disk + copies; ++disk) {
    const raid::MirrorMember& member = set[set.find(std::to_string(disk)).value()];
    if (disks.unplugged[disk] || member.state != raid::MemberState::missing) continue;
    if (!disks.spares[disk]) refuse(ENODEV, "{}", describe(member.status()));
    readmit(*mirror, recorder, disk);
  }
  return mirror;
}

std::unique_ptr<Device> open_one_mirror(Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) {
  return open_mirror(recorder, clock, create_bytes, 0, recorder.disk_count());
}

std::unique_ptr<Device> open_two_mirrors(Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) {
  return open_stripe(2, clock, create_bytes, [&](size_t index, std::optional<uint64_t> member_bytes) {
    return open_mirror(recorder, clock, member_bytes, 2 * index, 2);
  });
}

// A new drive that is full must collect from the start.
void fill(Device& drive, std::optional<uint64_t> create_bytes) {
  if (create_bytes) device::RequestQueue(drive).run(Request::write(0, text_bytes(random_bytes(*create_bytes, 1))));
}

std::unique_ptr<Device> attach_file(Recorder& recorder, const device::DeviceDescription& drive, uint32_t version,
                                    std::optional<uint64_t> create_bytes) {
  if (version > 1) return recorder.attach(0);
  if (create_bytes) write_version_1_drive(*recorder.attach(0), drive, *create_bytes);
  return std::make_unique<FixedSize>(recorder.attach(0));
}

// Its pages are larger than the smallest blocks, so a write of one block also moves its neighbours.
Medium::Open ssd_opener(std::string_view trim, uint32_t version) {
  const device::DeviceDescription drive =
      device::SystemReader::read_name(
          fmt::format("ssd:,nand.buses=2,nand.chips_per_bus=1,nand.pages_per_block=8,over_provisioning=0.1,"
                      "sata.write_cache=true,controller.write_buffer=32K,controller.trim={}",
                      trim))
          .device;
  return [=](Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) {
    auto ssd = drive.kind->open_in_file(attach_file(recorder, drive, version, create_bytes), drive,
                                        {.create_bytes = create_bytes}, clock);
    fill(*ssd, create_bytes);
    return ssd;
  };
}

// Two boards whose segments are short enough to be collected often, and sectors that the smallest blocks share.
Medium::Open flash_opener(uint32_t version) {
  const device::DeviceDescription boards =
      device::SystemReader::read_name(
          "flash:,cluster.boards=2,nand.buses=1,nand.chips_per_bus=1,nand.pages_per_block=8,nand.page=4K,sector=2K,"
          "over_provisioning=0.1,collect.wear_gap=1")
          .device;
  return [=](Recorder& recorder, EventClock& clock, std::optional<uint64_t> create_bytes) {
    return boards.kind->open_in_file(attach_file(recorder, boards, version, create_bytes), boards,
                                     {.create_bytes = create_bytes}, clock);
  };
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
  static const Medium::Open open_flash = flash_opener(kDriveVersion);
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

class CopyDropper final : public device::DeviceWrapper {
 public:
  CopyDropper(std::unique_ptr<Device> inner, bool (*is_dropped)(device::CopyNumber))
      : DeviceWrapper(std::move(inner)), is_dropped_(is_dropped) {}

  void submit(const Request& request) override {
    Request stand_in = Request::read(0, sector_);
    stand_in.tag = request.tag;
    DeviceWrapper::submit(request.operation == device::Operation::write && is_dropped_(request.copy) ? stand_in
                                                                                                     : request);
  }

 private:
  bool (*is_dropped_)(device::CopyNumber);
  std::array<std::byte, 512> sector_{};
};

class HastyWriter final : public device::DeviceWrapper {
 public:
  explicit HastyWriter(std::unique_ptr<Device> inner) : DeviceWrapper(std::move(inner)), queue_(this->inner()) {}
  ~HastyWriter() override { queue_.wait_for_all(); }

  void submit(const Request& request) override {
    const bool is_write = request.operation == device::Operation::write;
    if (is_write) queue_.write_behind(request);
    ended_.push_back({request.tag, is_write ? 0 : queue_.outcome(queue_.enqueue(request))});
  }
  device::Completion collect() override { return device::take_oldest(ended_).value(); }
  std::optional<device::Completion> try_collect() override { return collect(); }

 private:
  device::RequestQueue queue_;
  std::deque<device::Completion> ended_;
};

// What is lost should be files, and not the whole volume, so it is made without the wrapper.
template <class Wrapper, class... Arguments>
Medium wrapped(Medium medium, Arguments... arguments) {
  medium.open = [open = medium.open, arguments...](Recorder& recorder, EventClock& clock,
                                                   std::optional<uint64_t> create_bytes) -> std::unique_ptr<Device> {
    auto inner = open(recorder, clock, create_bytes);
    if (create_bytes) return inner;
    return std::make_unique<Wrapper>(std::move(inner), arguments...);
  };
  return medium;
}

}  // namespace

Medium find_medium(std::string_view name) {
  if (name == "image") return {"image", 1, open_image};
  if (name == "raid0") return {"raid0", 3, open_array};
  if (name == "raid1") return {.name = "raid1", .disk_count = 2, .open = open_one_mirror, .copies = 2};
  if (name == "raid1-three") return {.name = "raid1-three", .disk_count = 3, .open = open_one_mirror, .copies = 3};
  if (name == "raid10") return {.name = "raid10", .disk_count = 4, .open = open_two_mirrors, .copies = 2};
  if (name == "ssd") return {"ssd", 1, ssd_opener("false", kDriveVersion), 4 * kKiB};
  if (name == "ssd-trim") return {"ssd-trim", 1, ssd_opener("true", kDriveVersion), 4 * kKiB};
  if (name == "flash") return {"flash", 1, flash_opener(kDriveVersion), 4 * kKiB};
  if (name == "flash-full") return {"flash-full", 1, open_full_flash, 4 * kKiB};
  refuse(EINVAL,
         "'{}' is not a medium; use image, raid0, raid1, raid1-three, raid10, ssd, ssd-trim, flash or flash-full",
         name);
}

Medium find_version_1_medium(std::string_view name) {
  Medium medium = find_medium(name);
  medium.open = name == "flash" ? flash_opener(1) : ssd_opener(name == "ssd-trim" ? "true" : "false", 1);
  return medium;
}

Medium dropping_flushes(const Medium& medium, uint64_t period) { return wrapped<FlushDropper>(medium, period); }

Medium with_hasty_writes(const Medium& medium) { return wrapped<HastyWriter>(medium); }

Medium dropping_writes_to(const Medium& medium, bool (*is_dropped)(device::CopyNumber)) {
  return wrapped<CopyDropper>(medium, is_dropped);
}

void readmit(Device& device, Recorder& recorder, size_t disk) {
  const std::string name = std::to_string(disk);
  for (raid::MirrorSet* mirror : device::mirrors_of(device)) {
    const std::optional<device::CopyNumber> old = mirror->find(name);
    if (!old) continue;
    mirror->release(name);
    mirror->admit({name, "image", recorder.attach(disk)}, old, true);
  }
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
