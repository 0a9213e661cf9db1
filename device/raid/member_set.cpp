#include "device/raid/member_set.h"

#include <filesystem>
#include <utility>

#include "device/base/size.h"
#include "device/probe.h"
#include "device/raid/mirroring.h"
#include "device/request_queue.h"

namespace hwfs::device::raid {
namespace {

auto age_order(const RaidLabel& label) { return std::pair(label.reached.number, label.agreed.number); }

// The array that most of the members belong to.
const Member& majority(const std::vector<Member>& members) {
  return *std::ranges::max_element(members, {}, [&](const Member& one) {
    return std::ranges::count_if(members, [&](const Member& other) {
      return one.label && other.label && one.label->array == other.label->array;
    });
  });
}

void check_belonging(const std::vector<Member>& members) {
  const Member& model = majority(members);
  for (const Member& member : members) {
    if (!member.label) {
      refuse(EINVAL,
             "{} is no member of an array: it has no RAID label, or both copies are damaged; name the right member, "
             "or if its start was overwritten, run fsck.hwfs on the array",
             member.name);
    }
    if (member.label->array != model.label->array || member.label->members != model.label->members ||
        member.label->stripe_bytes != model.label->stripe_bytes) {
      refuse(EINVAL, "{} belongs to another array than {}; name the members of one array", member.name, model.name);
    }
  }
}

void check_complete(const std::vector<Member>& members) {
  const RaidLabel& label = *members[0].label;
  std::vector<const Member*> by_index(label.members);
  for (const Member& member : members) {
    if (const Member* twin = std::exchange(by_index[member.label->index], &member)) {
      refuse(EINVAL, "{} and {} are both member {} of the array; name each member once", twin->name, member.name,
             member.label->index + 1);
    }
  }
  for (size_t index = 0; index < by_index.size(); ++index) {
    if (by_index[index] != nullptr) continue;
    refuse(ENODEV, "member {} of {} is missing{}; name every member of the array", index + 1, by_index.size(),
           index < label.names.size() ? fmt::format(" (it was made as {})", label.names[index]) : "");
  }
}

Generation check_current(const std::vector<Member>& members) {
  const Member& newest =
      *std::ranges::max_element(members, {}, [](const Member& one) { return one.label->agreed.number; });
  const Generation agreed = newest.label->agreed;
  for (const Member& member : members) {
    if (member.label->agreed == agreed || member.label->reached == agreed) continue;
    refuse(ESTALE,
           "{} is stale: it is from another time in the array's life than {}; use copies of all members that were made "
           "together",
           member.name, newest.name);
  }
  return agreed;
}

std::optional<RaidLabel> read_one_label(Device& device, const std::string& name, uint64_t copy, CopyNumber number) {
  ByteVector bytes(kLabelBytes);
  RequestQueue queue(device);
  const auto read = queue.start(Request::read(copy * kSecondLabelOffsetBytes, bytes).for_copy(number));
  if (number != kAnyCopy && queue.outcome(read) != 0) return std::nullopt;
  queue.finish(read);
  return decode_label(bytes, name);
}

// After a power cut, part of a mirror may have its only whole label in the place that is to be written next. So it
// first gets the newest label in the other place.
void settle_label(const Member& member) {
  if (!member.label || member.device->mirroring() == nullptr) return;
  const uint64_t kept_copy = 1 - member.next_copy;
  for (const CopyNumber number : copies_of(*member.device)) {
    const std::optional<RaidLabel> found = read_one_label(*member.device, member.name, kept_copy, number);
    if (found && age_order(*found) == age_order(*member.label)) continue;
    RequestQueue queue(*member.device);
    const ByteVector bytes = encode_label(*member.label);
    queue.outcome(queue.start(Request::write(kept_copy * kSecondLabelOffsetBytes, bytes).for_copy(number)));
    queue.run(Request::flush());
  }
}

}  // namespace

NewestLabel find_label(Device& device, const std::string& name) {
  NewestLabel newest;
  for (uint64_t copy = 0; copy < kLabelCopies; ++copy) {
    if (device.geometry().size_bytes < copy * kSecondLabelOffsetBytes + kLabelBytes) break;
    for (const CopyNumber number : copies_of(device)) {
      auto label = read_one_label(device, name, copy, number);
      if (label && (!newest.label || age_order(*label) > age_order(*newest.label))) newest = {label, 1 - copy};
    }
  }
  return newest;
}

void read_label(Member& member) {
  NewestLabel newest = find_label(*member.device, member.name);
  member.label = std::move(newest.label);
  member.next_copy = newest.next_copy;
}

void assume_labels(std::vector<Member>& members) {
  const std::optional<RaidLabel> model = majority(members).label;
  if (!model) return;
  const auto is_taken = [&](uint32_t index) {
    return std::ranges::any_of(members, [&](const Member& one) { return one.label && one.label->index == index; });
  };
  uint32_t index = 0;
  for (Member& member : members) {
    while (is_taken(index)) ++index;
    if (member.label || index >= model->members || describe_contents_but_mirror(*member.device)) continue;
    member.label = model;
    member.label->index = index;
  }
}

MemberSet MemberSet::assemble(std::vector<Member>& members) {
  check_belonging(members);
  check_complete(members);
  RaidLabel shared =
      *std::ranges::max_element(members, {}, [](const Member& one) { return age_order(*one.label); })->label;
  shared.agreed = check_current(members);
  for (const Member& member : members) {
    const uint64_t needed_bytes = kDataOffsetBytes + shared.member_data_bytes;
    if (const uint64_t size_bytes = member.device->geometry().size_bytes; size_bytes < needed_bytes) {
      fail_damaged("{} is {} shorter than its array needs; it has been cut short, so copy it again, whole", member.name,
                   format_size(needed_bytes - size_bytes));
    }
  }
  std::vector<Member> ordered(members.size());
  for (Member& member : members) {
    const uint32_t index = member.label->index;
    ordered[index] = std::move(member);
  }
  return {std::move(ordered), shared};
}

MemberSet MemberSet::create(std::vector<Member>& members, uint64_t stripe_bytes) {
  RaidLabel shared{random_uuid(), 0, static_cast<uint32_t>(members.size()), stripe_bytes, UINT64_MAX};
  for (Member& member : members) {
    const uint64_t size_bytes = member.device->geometry().size_bytes;
    if (size_bytes < kDataOffsetBytes + stripe_bytes) {
      refuse(ENOSPC, "{} holds {}, and a member needs {} at least; use a larger one", member.name,
             format_size(size_bytes), format_size(kDataOffsetBytes + stripe_bytes));
    }
    shared.member_data_bytes =
        std::min(shared.member_data_bytes, round_down(size_bytes - kDataOffsetBytes, stripe_bytes));
    const bool is_uri = member.name.find("://") != std::string::npos;
    shared.names.push_back(is_uri ? member.name : std::filesystem::path(member.name).filename().string());
    member.label.reset();
  }
  return {std::move(members), shared};
}

void MemberSet::advance_generation() {
  // Whatever was there before must not be recognised beside the label.
  for (Member& member : members_) {
    if (!member.label) RequestQueue(*member.device).run(Request::write(0, ByteVector(kDataOffsetBytes)));
  }
  // The labels that were read may be in the host's page cache alone, if the last program was killed.
  flush();
  for (const Member& member : members_) settle_label(member);
  shared_.reached = {shared_.reached.number + 1, load<uint64_t>(bytes_of(random_uuid()))};
  write_labels();
  shared_.agreed = shared_.reached;
  write_labels();
}

void MemberSet::write_labels() {
  for (uint32_t index = 0; index < members_.size(); ++index) {
    Member& member = members_[index];
    member.label = shared_;
    member.label->index = index;
    RequestQueue(*member.device)
        .run(Request::write(member.next_copy * kSecondLabelOffsetBytes, encode_label(*member.label),
                            BlockClass::metadata));
    member.next_copy ^= 1;
  }
  flush();
}

void MemberSet::flush() {
  for (const Member& member : members_) RequestQueue(*member.device).run(Request::flush());
}

void MemberSet::grow(uint64_t member_data_bytes) {
  for (const Member& member : members_) {
    try {
      member.device->grow(kDataOffsetBytes + member_data_bytes);
    } catch (const Error& error) {
      if (error.code() != ENOSPC) throw;
      const uint64_t most_bytes = round_down(member.device->geometry().size_bytes - kDataOffsetBytes, stripe_bytes());
      refuse(ENOSPC, "its member {} cannot grow; give at most {}", member.name,
             format_exact_size(most_bytes * members_.size()));
    }
  }
  shared_.member_data_bytes = member_data_bytes;
}

}  // namespace hwfs::device::raid
