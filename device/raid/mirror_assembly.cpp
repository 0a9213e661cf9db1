// Deciding, from their labels, which of a mirror's members can be trusted.
#include "device/base/size.h"
#include "device/probe.h"
#include "device/raid/mirror_set.h"

namespace hwfs::device::raid {
namespace {

bool are_at_odds(const MirrorLabel& one, const MirrorLabel& other) {
  return one.array != other.array || (!one.descends_from(other) && !other.descends_from(one));
}

void leave_out_if_at_odds(std::vector<MirrorMember>& members, const std::string& name) {
  const auto chosen = std::ranges::find(members, name, &MirrorMember::name);
  if (chosen == members.end() || !chosen->found.label) return;
  const auto disagrees = [&](const MirrorMember& other) {
    return other.found.label && are_at_odds(*other.found.label, *chosen->found.label);
  };
  if (std::ranges::none_of(members, disagrees)) return;
  chosen->found.label.reset();
  chosen->is_given_up = true;
  chosen->detail = "it is to be replaced";
}

// The member with the most recent label, which is authoritative.
const MirrorMember& newest_of(const std::vector<MirrorMember>& members) {
  const MirrorMember* newest = nullptr;
  for (const MirrorMember& member : members) {
    if (member.found.label && (newest == nullptr || member.found.label->age() > newest->found.label->age()))
      newest = &member;
  }
  if (newest != nullptr) return *newest;
  const auto present = std::ranges::find_if(members, [](const MirrorMember& one) { return one.device != nullptr; });
  if (present == members.end()) refuse(ENOENT, "no member of the mirror is there: {}", members[0].detail);
  refuse(EINVAL,
         "{} is no member of a mirror: {}; name the right members, or make a new mirror and copy the files there",
         present->name, present->detail);
}

void require_one_past(const std::vector<MirrorMember>& members, const MirrorMember& newest) {
  const MirrorLabel& label = *newest.found.label;
  for (const MirrorMember& member : members) {
    if (!member.found.label) continue;
    const auto is_twin = [&](const MirrorMember& other) {
      return &other != &member && other.found.label && other.found.label->own_id == member.found.label->own_id;
    };
    if (member.found.label->array != label.array)
      refuse(EINVAL, "{} belongs to another mirror than {}; name the members of one", member.name, newest.name);
    if (const auto twin = std::ranges::find_if(members, is_twin); twin != members.end())
      refuse(EINVAL, "{} and {} are copies of one member; name each member once", member.name, twin->name);
    if (label.descends_from(*member.found.label)) continue;
    refuse(ESTALE,
           "{0} and {1} have diverged: each was written without the other; look at each as raid1:MEMBER, and give up "
           "one's changes with 'hwfs replace VOLUME MEMBER MEMBER'",
           newest.name, member.name);
  }
}

}  // namespace

void identify(MirrorMember& member) {
  if (!member.device) return;
  member.found = find_mirror_label(*member.device, member.name);
  if (member.found.is_at_start) return;
  std::optional<std::string> contents;
  code_of([&] { contents = describe_contents_but_mirror(*member.device); });
  if (contents) member.found.label.reset();
  if (member.found.label) return;
  member.detail = contents                  ? "it holds " + *contents
                  : member.found.error != 0 ? "it cannot be read: " + errno_text(member.found.error)
                                            : "it has no mirror label";
}

MirrorSet MirrorSet::assemble(std::vector<MirrorMember> members, Access access, const Leeway& leeway) {
  for (MirrorMember& member : members) identify(member);
  leave_out_if_at_odds(members, leeway.to_replace);
  const MirrorMember& newest = newest_of(members);
  require_one_past(members, newest);
  const MirrorLabel label = *newest.found.label;

  MirrorSet set(std::move(members), label, access);
  for (MirrorMember& member : set.members_) {
    set.take_state_from_label(member);
    if (member.found.label) set.label_.reached = std::max(set.label_.reached, member.found.label->reached);
  }
  for (const MemberRecord& record : label.members()) set.pair_with_absent(record);
  if (set.members_in(MemberState::in_sync).empty()) {
    std::string states;
    for (const MirrorMember& member : set.members_) states += describe(member.status()) + "; ";
    refuse(ENODEV, "no member of the mirror is whole: {}name one that is", states);
  }
  if (!leeway.is_degraded) set.require_present();
  for (const MirrorMember& member : set.members_) {
    if (member.state != MemberState::in_sync) set.news_.push_back(describe(member.status()));
  }
  return set;
}

void MirrorSet::take_state_from_label(MirrorMember& member) const {
  const MemberRecord* record = member.found.label ? label_.find(member.found.label->own_id) : nullptr;
  member.is_listed = record != nullptr;
  if (record == nullptr) {
    if (member.found.label) member.detail = "another member has replaced it";
    return;
  }
  member.record = *record;
  member.rebuilt_to = record->progress;
  const uint64_t size_bytes = member.device->geometry().size_bytes;
  if (record->standing == Standing::out || !member.found.label->descends_from(label_)) {
    member.state = MemberState::stale;
    member.detail = "it has missed writes, and a mount or a scrub brings it up to date";
    member.record.left_at.back() = member.found.label->agreed.stamp;
  } else if (size_bytes < kDataOffsetBytes + label_.data_bytes) {
    member.detail = fmt::format("it was cut short by {}", format_size(mirror_member_bytes(data_bytes()) - size_bytes));
  } else if (size_bytes < mirror_member_bytes(label_.data_bytes) && label_error_ == 0) {
    member.detail = "it was cut short, and has no room for its last labels";
  } else {
    member.state = record->standing == Standing::in_sync ? MemberState::in_sync : MemberState::rebuilding;
  }
}

// A device that was named but cannot be used stands for a member that is absent: by its name, if that fits any.
void MirrorSet::pair_with_absent(const MemberRecord& record) {
  const auto has_record = [&](const MirrorMember& one) { return one.is_listed && one.record.id == record.id; };
  if (std::ranges::any_of(members_, has_record)) return;
  const auto stands_for_it = [&](const MirrorMember& one) {
    const auto is_its_name = [&](const MemberRecord& other) { return field_text(other.name) == one.name; };
    return !one.is_listed && !one.found.label &&
           (is_its_name(record) || std::ranges::none_of(label_.members(), is_its_name));
  };
  const auto named = std::ranges::find_if(members_, stands_for_it);
  MirrorMember& member = named != members_.end() ? *named : members_.emplace_back();
  if (member.name.empty()) {
    member.name = field_text(record.name);
    member.detail = "it was not named";
  }
  member.record = record;
  member.is_listed = true;
}

void MirrorSet::require_present() const {
  for (const MirrorMember& member : members_) {
    const auto stands_in = [&](const MirrorMember& other) {
      return other.state != MemberState::missing && other.record.position == member.record.position;
    };
    if (member.state != MemberState::missing || (member.is_listed && std::ranges::any_of(members_, stands_in)))
      continue;
    std::string names;
    for (const MemberRecord& record : label_.members())
      names += fmt::format("{}{}", names.empty() ? "" : " and ", field_text(record.name));
    if (!member.is_listed)
      refuse(EINVAL, "{} is no member of the mirror ({}); its members are {}", member.name, member.detail, names);
    refuse(ENODEV,
           "the mirror's member {} is missing ({}); to go on without it, mount with -o degraded, or add ,degraded=on "
           "to the DEVICE; 'hwfs replace' puts another in its place",
           member.name, member.detail);
  }
}

MirrorSet MirrorSet::create(std::vector<MirrorMember> members, Access access) {
  if (members.size() < 2 || members.size() > kMostMirrorPositions)
    refuse(EINVAL, "a new mirror needs 2 to {} members, as in raid1:a.img+b.img", kMostMirrorPositions);
  MirrorLabel label{.array = random_uuid(), .data_bytes = UINT64_MAX};
  for (uint32_t position = 0; MirrorMember & member : members) {
    const uint64_t size_bytes = member.device->geometry().size_bytes;
    if (mirror_data_bytes(size_bytes) == 0) {
      refuse(ENOSPC, "{} holds {}, and a member needs {} at least; use a larger one", member.name,
             format_size(size_bytes), format_size(mirror_member_bytes(1)));
    }
    label.data_bytes = std::min(label.data_bytes, mirror_data_bytes(size_bytes));
    member.found = {};
    member.record = {.id = load<uint64_t>(bytes_of(random_uuid())), .position = position++};
    member.state = MemberState::in_sync;
  }
  return {std::move(members), label, access};
}

}  // namespace hwfs::device::raid
