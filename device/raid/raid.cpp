// Puts an array together: opens its members, and decides between assembling them and making a new array.
#include <future>

#include "device/base/size.h"
#include "device/nbd/uri.h"
#include "device/probe.h"
#include "device/raid/mirror.h"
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

// If only some members have labels, one was most likely misnamed, and the rest hold the only copy of the data.
void refuse_if_any_labelled(const std::vector<Member>& members) {
  const auto labelled = std::ranges::find_if(members, [](const Member& member) { return member.label.has_value(); });
  if (labelled == members.end()) return;
  const auto stranger = std::ranges::find_if(members, [](const Member& member) { return !member.label; });
  refuse(EEXIST, "{} is a member of an array, but {} is not; name that array's own members, or other files",
         labelled->name, stranger->name);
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
    refuse_if_any_labelled(members);
    for (const Member& member : members) refuse_unless_blank(*member.device, member.name);
    return create();
  }
  if (options.assumes_members) assume_labels(members);
  MemberSet set = MemberSet::assemble(members);
  if (array.settings.contains("stripe") && set.stripe_bytes() != raid.stripe_bytes) {
    refuse(EINVAL, "{}: the array was made with a stripe of {}, not {}; leave it out", array.place,
           format_size(set.stripe_bytes()), format_size(raid.stripe_bytes));
  }
  return set;
}

// NBD servers are opened in parallel, since each may have to wait for a dead owner's lease to expire.
auto start_opening(const DeviceDescription& array, const OpenOptions& options, EventClock& clock) {
  std::vector<std::future<std::unique_ptr<Device>>> devices;
  devices.reserve(array.members.size());
  for (const DeviceDescription& member : array.members) {
    devices.push_back(std::async(member.uri.empty() ? std::launch::deferred : std::launch::async,
                                 [&] { return member.kind->open(member, options, clock); }));
  }
  return devices;
}

std::vector<Member> open_members(const DeviceDescription& array, const OpenOptions& options, EventClock& clock) {
  auto devices = start_opening(array, options, clock);
  std::vector<Member> members;
  members.reserve(devices.size());
  for (size_t i = 0; i < devices.size(); ++i) {
    try {
      members.push_back({array.members[i].name(), array.members[i].kind->name, devices[i].get()});
    } catch (const Error& error) {
      if (error.code() != ENOENT || options.is_formatting()) throw;
      refuse(ENOENT, "a member of the array is missing: {}", error.what());
    }
  }
  return members;
}

std::unique_ptr<Device> open_raid0(const DeviceDescription& array, const OpenOptions& options, EventClock& clock) {
  const auto raid = values_from<RaidParameters>(array.settings);
  OpenOptions member_options = options;
  // The multi-mount protection records lie beside a member's labels, whatever the array holds.
  member_options.volume_offset_bytes = 0;
  if (options.create_bytes) {
    member_options.create_bytes =
        kDataOffsetBytes + round_up(divide_up(*options.create_bytes, array.members.size()), raid.stripe_bytes);
  }
  std::vector<Member> members = open_members(array, member_options, clock);
  return std::make_unique<Raid0>(gather(members, array, member_options), options.access, clock,
                                 array.is_timed() ? std::optional(from_ns(raid.request_ns)) : std::nullopt);
}

// A member that is in use, or closed to us, is not missing: going on without it would make it stale.
bool means_missing(const Error& error) {
  constexpr std::array kOthers = {EBUSY, EACCES, EPERM, EROFS, ENOTSUP, EMFILE, ENFILE, ENOMEM};
  return std::ranges::count(kOthers, error.code()) == 0;
}

// A name that holds in any working directory.
std::string lasting_name(DeviceDescription device) {
  for (DeviceDescription* first = &device; first != nullptr;
       first = first->members.empty() ? nullptr : &first->members[0]) {
    std::error_code error;
    if (!first->uri.empty()) first->uri = nbd::resolve_uri(first->uri, std::filesystem::current_path(error));
    if (first->path.empty()) continue;
    const std::string path = std::filesystem::weakly_canonical(std::filesystem::absolute(first->path, error), error);
    if (!error) first->path = path;
  }
  return device.name();
}

std::vector<MirrorMember> open_mirror_members(const DeviceDescription& mirror, const OpenOptions& options,
                                              EventClock& clock) {
  auto devices = start_opening(mirror, options, clock);
  std::vector<MirrorMember> members;
  for (const DeviceDescription& description : mirror.members) {
    MirrorMember member{lasting_name(description), description.kind->name, nullptr, description.is_timed()};
    try {
      member.device = devices[members.size()].get();
    } catch (const Error& error) {
      if (options.is_formatting() || !means_missing(error)) throw;
      member.detail = std::string_view(error.what()).substr(0, std::string_view(error.what()).find("; "));
    }
    members.push_back(std::move(member));
  }
  return members;
}

MirrorSet gather_mirror(std::vector<MirrorMember> members, const DeviceDescription& mirror,
                        const OpenOptions& options) {
  const bool is_new = options.purpose == Purpose::format_by_force || mirror.is_volatile() || !options.payload;
  const auto has_label = [](const MirrorMember& member) {
    return find_mirror_label(*member.device, member.name).label.has_value();
  };
  if (!is_new && (!options.is_formatting() || std::ranges::all_of(members, has_label))) {
    const bool is_degraded = options.degraded.value_or(options.access == Access::read_only);
    return MirrorSet::assemble(std::move(members), options.access, {is_degraded, options.to_replace});
  }
  for (const MirrorMember& member : members) {
    if (!member.device) refuse(EINVAL, "{}", member.detail);
    if (!is_new && has_label(member))
      refuse(EEXIST, "{} is a member of a mirror; 'hwfs replace' gives that a new member, and -F destroys it",
             member.name);
    if (!is_new && has_volume_label(*member.device)) {
      refuse(EEXIST,
             "{} holds an HWFS volume, which cannot become a mirror in place; make the mirror of other devices and "
             "copy the files there, or erase it with -F",
             member.name);
    }
    if (!is_new) refuse_unless_blank(*member.device, member.name);
  }
  for (const MirrorMember& member : members) {
    if (options.create_bytes && mirror_data_bytes(member.device->geometry().size_bytes) == 0)
      member.device->grow(*options.create_bytes);
  }
  return MirrorSet::create(std::move(members), options.access);
}

std::unique_ptr<Device> open_raid1(const DeviceDescription& mirror, const OpenOptions& options, EventClock& clock) {
  if (mirror.members.size() > kMostMirrorRecords)
    refuse(EINVAL, "{}: a mirror can have {} members at most", mirror.place, kMostMirrorPositions);
  OpenOptions member_options = options;
  member_options.volume_offset_bytes = 0;
  if (options.create_bytes) member_options.create_bytes = mirror_member_bytes(*options.create_bytes);
  return std::make_unique<Mirror>(
      gather_mirror(open_mirror_members(mirror, member_options, clock), mirror, member_options), clock);
}

}  // namespace

void refuse_unless_blank(Device& device, const std::string& name) {
  const auto contents = has_volume_label(device) ? "an HWFS volume" : describe_foreign_contents(device);
  // A member that has lost both labels still has its data.
  if (!contents && is_zero(read_start(device, kDataOffsetBytes + kSignatureZoneBytes))) return;
  refuse(EEXIST, "{} holds {}; use -F to overwrite it", name, contents.value_or("data"));
}

}  // namespace raid

const Kind& raid1_kind() {
  static constexpr Kind kKind{"raid1", Argument::members, false, [](const Kind::ParameterUser& use) { use({}); },
                              raid::open_raid1};
  return kKind;
}

const Kind& raid0_kind() {
  static constexpr Kind kKind{"raid0", Argument::members, false, lend_defaults<raid::RaidParameters>, raid::open_raid0};
  return kKind;
}

}  // namespace hwfs::device
