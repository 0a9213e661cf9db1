// Puts an array together: opens its members, and decides between assembling them and making a new array.
#include <future>

#include "core/base/size.h"
#include "device/probe.h"
#include "device/raid/raid0.h"
#include "device/system/kinds.h"

namespace hwfs::device {
namespace raid {
namespace {

struct RaidParameters {
  uint64_t stripe_bytes = 64 * kKiB;
  double request_ns = 0;
};

Parameters parameters_of(RaidParameters& raid) {
  return {{"stripe", &raid.stripe_bytes, 64, kLargestStripeBytes}, {"request_ns", &raid.request_ns, 0, 1e9}};
}

void refuse_unless_blank(const Member& member) {
  const auto contents = describe_foreign_contents(*member.device);
  if (!contents && is_zero(read_start(*member.device, kSignatureZoneBytes))) return;
  refuse(EEXIST, "{} holds {}; use -F to overwrite it", member.name, contents.value_or("data"));
}

MemberSet gather(std::vector<Member>& members, const DeviceDescription& array, const OpenOptions& options) {
  const auto raid = values_from<RaidParameters>(array.settings);
  const auto create = [&] {
    for (const Member& member : members) {
      if (options.create_bytes && member.device->geometry().size_bytes < kDataOffsetBytes + raid.stripe_bytes)
        member.device->grow(*options.create_bytes);
    }
    return MemberSet::create(members, raid.stripe_bytes);
  };
  if (options.purpose == Purpose::format_by_force || array.is_volatile() || !options.payload) return create();
  for (Member& member : members) read_label(member);
  const auto has_label = [](const Member& member) { return member.label.has_value(); };
  if (options.is_formatting() && !std::ranges::all_of(members, has_label)) {
    for (const Member& member : members) refuse_unless_blank(member);
    return create();
  }
  MemberSet set = MemberSet::assemble(members);
  if (array.settings.contains("stripe") && set.stripe_bytes() != raid.stripe_bytes) {
    refuse(EINVAL,
           "{}: the array was made with a stripe of {}, not {}; leave it out, or make a new array with 'mkhwfs -F'",
           array.place, format_size(set.stripe_bytes()), format_size(raid.stripe_bytes));
  }
  return set;
}

// Disk nodes are opened side by side, since each may have to wait for the mark of an owner that has died.
std::vector<Member> open_members(const DeviceDescription& array, const OpenOptions& options, EventClock& clock) {
  std::vector<std::future<std::unique_ptr<Device>>> devices;
  devices.reserve(array.members.size());
  for (const DeviceDescription& member : array.members) {
    devices.push_back(std::async(member.uri.empty() ? std::launch::deferred : std::launch::async,
                                 [&] { return member.kind->open(member, options, clock); }));
  }
  std::vector<Member> members;
  members.reserve(devices.size());
  for (size_t i = 0; i < devices.size(); ++i)
    members.push_back({array.members[i].name(), array.members[i].kind->name, devices[i].get()});
  return members;
}

std::unique_ptr<Device> open_raid0(const DeviceDescription& array, const OpenOptions& options, EventClock& clock) {
  const auto raid = values_from<RaidParameters>(array.settings);
  OpenOptions member_options = options;
  member_options.volume_offset_bytes = 0;  // A member's mark lies beside its labels, whatever the array holds.
  if (options.create_bytes) {
    member_options.create_bytes =
        kDataOffsetBytes + round_up(divide_up(*options.create_bytes, array.members.size()), raid.stripe_bytes);
  }
  std::vector<Member> members = open_members(array, member_options, clock);
  return std::make_unique<Raid0>(gather(members, array, member_options), options.access, clock,
                                 from_ns(raid.request_ns));
}

}  // namespace
}  // namespace raid

const Kind& raid0_kind() {
  static constexpr Kind kKind{"raid0", Argument::members, false, lend_defaults<raid::RaidParameters>, raid::open_raid0};
  return kKind;
}

}  // namespace hwfs::device
