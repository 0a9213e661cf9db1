#include "core/upkeep/members.h"

#include "device/raid/member_set.h"
#include "device/raid/mirror_status.h"
#include "device/statistics.h"

namespace hwfs::upkeep {
namespace {

namespace raid = device::raid;

void add_mirror_members(const raid::MirrorStatus& mirror, std::vector<Fields>& members) {
  for (const raid::MemberStatus& member : mirror.members) {
    members.push_back({{"name", member.name},
                       {"state", name_of(member.state)},
                       {"detail", member.detail.empty() ? Value() : Value(member.detail)},
                       {"mirror", format_uuid(mirror.array)},
                       {"read_errors", member.errors.read},
                       {"write_errors", member.errors.write},
                       {"checksum_errors", member.errors.checksum}});
  }
}

const device::Statistics::Value* statistic(const device::Statistics& statistics, std::string_view key) {
  const auto found = std::ranges::find_if(statistics.values, [&](const auto& value) { return value.first == key; });
  return found != statistics.values.end() ? &found->second : nullptr;
}

// A stripe opens only with all its members, and keeps no count of their errors.
void add_stripe_members(const device::Statistics& statistics, std::vector<Fields>& members) {
  if (statistic(statistics, "stripe_bytes") == nullptr) return;
  for (const device::Statistics& member : statistics.members) {
    const auto& kind = std::get<std::string>(*statistic(member, "kind"));
    if (kind == "raid0") add_stripe_members(member, members);
    if (kind == "raid0" || kind == "raid1") continue;
    members.push_back(
        {{"name", std::get<std::string>(*statistic(member, "name"))}, {"state", name_of(raid::MemberState::in_sync)}});
  }
}

}  // namespace

Value describe_members(device::Device& device) {
  std::vector<Fields> members;
  for (const raid::MirrorStatus& mirror : raid::mirror_status(device)) add_mirror_members(mirror, members);
  device::Statistics statistics;
  device.report(statistics);
  add_stripe_members(statistics, members);
  return Value::list(members);
}

std::optional<Fields> describe_membership(device::Device& device) {
  std::vector<Fields> members;
  if (const std::optional<raid::MirrorStatus> mirror = raid::status_from_label(device)) {
    add_mirror_members(*mirror, members);
    return Fields{{"member_of", "raid1"}, {"array", format_uuid(mirror->array)}, {"members", Value::list(members)}};
  }
  const std::optional<raid::RaidLabel> stripe = raid::find_label(device, "it").label;
  if (!stripe) return std::nullopt;
  for (uint32_t index = 0; index < stripe->members; ++index) {
    members.push_back(
        {{"name", index < stripe->names.size() ? stripe->names[index] : fmt::format("member {}", index + 1)},
         {"detail", index == stripe->index ? Value("this member") : Value()}});
  }
  return Fields{{"member_of", "raid0"},
                {"array", format_uuid(stripe->array)},
                {"stripe_bytes", stripe->stripe_bytes},
                {"members", Value::list(members)}};
}

}  // namespace hwfs::upkeep
