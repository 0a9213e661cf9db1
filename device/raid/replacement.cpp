#include "device/raid/replacement.h"

#include <unistd.h>

#include "device/base/size.h"
#include "device/probe.h"
#include "device/raid/mirror_set.h"
#include "device/raid/mirroring.h"
#include "device/system/kinds.h"

namespace hwfs::device::raid {
namespace {

DeviceDescription describe_newcomer(const Replacement& replacement) {
  const std::string& name = replacement.new_member;
  const SystemDescription system = SystemReader::read_name(absolute_device_name(name));
  if (system.device.has_mirror() || system.device.is_volatile() || system.settings.contains("offset") ||
      system.settings.contains("sizelimit")) {
    refuse(EINVAL, "{} cannot be a member: name a whole device that keeps its contents, and is no mirror", name);
  }
  return system.device;
}

// A missing disk in /dev may only be unplugged.
std::vector<std::string> files_to_make(const DeviceDescription& device) {
  std::vector<std::string> paths = device.paths();
  std::erase_if(paths,
                [](const std::string& path) { return path.starts_with("/dev/") || access(path.c_str(), F_OK) == 0; });
  return paths;
}

// An idle mirror has not noticed if a member has gone.
void confirm_in_sync(MirrorSet& mirror, CopyNumber number, const DeviceDescription& device) {
  mirror.await_labels();
  if (!mirror.is_in_sync(number) || files_to_make(device).empty()) return;
  if (mirror.members_in(MemberState::in_sync).size() == 1)
    refuse(ENOENT, "{} was deleted, and has the only copy; replace it with another name before unmounting",
           device.name());
  mirror.drop(number, "its file was deleted");
  mirror.await_labels();
}

void open_and_admit(MirrorSet& mirror, const DeviceDescription& device, std::optional<CopyNumber> old, bool by_force) {
  const std::vector<std::string> new_files = files_to_make(device);
  OpenOptions options;
  if (!new_files.empty()) options.create_bytes = mirror_member_bytes(mirror.data_bytes());
  MirrorMember newcomer{device.name(), device.kind->name, mirror.release(device.name()), device.is_timed()};
  try {
    if (!newcomer.device) newcomer.device = device.kind->open(device, options, *mirror.clock);
    mirror.admit(std::move(newcomer), old, by_force);
  } catch (const Error& error) {
    if (error.code() == EBUSY) throw;
    for (const std::string& path : new_files) unlink(path.c_str());
    throw;
  }
}

}  // namespace

std::string member_name(const std::string& device_name) {
  return SystemReader::read_name(absolute_device_name(device_name)).device.name();
}

void admit_replacement(Device& device, const Replacement& replacement) {
  const std::vector<MirrorSet*> mirrors = mirrors_of(device);
  if (mirrors.empty())
    refuse(EINVAL,
           "it is no mirror, and cannot become one in place; make one with 'mkhwfs raid1:A+B SIZE', and copy the files "
           "there");
  const DeviceDescription newcomer = describe_newcomer(replacement);
  const std::string old_name = member_name(replacement.old_member);
  const auto mirror_with = [&](const std::string& name) {
    const auto found = std::ranges::find_if(mirrors, [&](MirrorSet* one) { return one->find(name).has_value(); });
    return found != mirrors.end() ? *found : nullptr;
  };
  // The old member is forgotten at once if it was not in sync, so a second try may know only the new one.
  MirrorSet* mirror = mirror_with(old_name) != nullptr ? mirror_with(old_name) : mirror_with(newcomer.name());
  if (mirror == nullptr) refuse(ENOENT, "{} is no member of the mirror; 'hwfs info' lists them", old_name);
  const std::optional<CopyNumber> old = mirror->find(old_name);
  if (MirrorSet* home = mirror_with(newcomer.name())) {
    const CopyNumber number = *home->find(newcomer.name());
    const MirrorMember& known = (*home)[number];
    const bool has_its_place = home == mirror && (!old || (*mirror)[*old].record.position == known.record.position);
    if (has_its_place && home->is_in_sync(number)) confirm_in_sync(*home, number, newcomer);
    if (has_its_place && (known.takes_writes() || known.state == MemberState::stale)) {
      if (old && &(*mirror)[*old] != &known) mirror->forget_unless_in_sync(*old);
      return;
    }
    if (!has_its_place) refuse(EEXIST, "{} is another member of the array; name a new one", known.name);
  }
  if (newcomer.is_timed() && !replacement.takes_model) {
    refuse(EINVAL, "{} is a model, and this mount has no clock for one; unmount it, and replace the member then",
           newcomer.name());
  }
  open_and_admit(*mirror, newcomer, old ? old : mirror->find(newcomer.name()), replacement.by_force);
}

void require_replaced(Device& device, const Replacement& replacement) {
  const std::string name = member_name(replacement.new_member);
  for (const MirrorSet* mirror : mirrors_of(device)) {
    const std::optional<CopyNumber> number = mirror->find(name);
    if (number && !mirror->is_in_sync(*number)) refuse(EIO, "{}", describe((*mirror)[*number].status()));
  }
}

// Disks can change their names. Of two with one name, the absent one is the safer to replace.
std::optional<CopyNumber> MirrorSet::find(const std::string& name) const {
  std::optional<CopyNumber> found;
  for (size_t number = 0; number < members_.size(); ++number) {
    const MirrorMember& member = members_[number];
    const bool is_absent = !member.takes_writes() && member.state != MemberState::stale;
    const bool is_meant = member.name == name || (is_absent && field_text(member.record.name) == name);
    if (member.is_listed && is_meant && (!found || is_absent)) found = number;
  }
  return found;
}

std::unique_ptr<Device> MirrorSet::release(const std::string& name) {
  for (MirrorMember& member : members_) {
    if (member.name != name || !member.queue || member.takes_writes() || member.state == MemberState::stale) continue;
    member.queue->wait_for_all();
    member.queue.reset();
    member.probes.clear();
    if (member.is_model) return std::move(member.device);
    member.device.reset();
  }
  return nullptr;
}

void MirrorSet::forget_unless_in_sync(CopyNumber number) {
  if (is_in_sync(number)) return;
  members_[number].state = MemberState::missing;
  members_[number].is_listed = false;
  needs_labels_ |= has_changed_;
}

void MirrorSet::admit(MirrorMember newcomer, std::optional<CopyNumber> old, bool by_force) {
  if (members_.size() == kRebuildingCopies) refuse(ENOSPC, "too many members were replaced; mount it again first");
  // It is kept even if it is refused, as a model must be.
  MirrorMember& member = members_.emplace_back(std::move(newcomer));
  member.is_listed = false;
  member.queue = std::make_unique<RequestQueue>(*member.device);
  identify(member);
  const MirrorMember& predecessor = members_[old.value()];
  const uint32_t position = predecessor.record.position;
  const std::optional<MirrorLabel>& label = member.found.label;
  const bool is_ours = label && label->array == label_.array;
  const bool is_returning = is_ours && label_.descends_from(*label);
  const auto own = std::ranges::find_if(members_, [&](const MirrorMember& other) {
    return is_ours && other.is_listed && other.record.id == label->own_id;
  });
  if (own != members_.end() && (own->record.position != position || own->takes_writes()))
    refuse(EEXIST, "{} is the mirror's member {}, or a copy of it; name a new one", member.name, own->name);
  if (!by_force && !is_returning) {
    if (is_ours && !(predecessor.is_given_up && member.name == predecessor.name)) {
      refuse(ESTALE, "{0} has changes that the other members lack; look at it as raid1:{0}, or give them up with -F",
             member.name);
    }
    const bool is_same_name = member.name == predecessor.name || member.name == field_text(predecessor.record.name);
    // Under the old name, it may hold whatever damage has left, or changes that the user has chosen to give up.
    if (!is_same_name || (label && !is_ours) || describe_contents_but_mirror(*member.device))
      refuse_unless_blank(*member.device, member.name);
  }
  const bool is_long_enough = member.device->geometry().size_bytes >= mirror_member_bytes(data_bytes());
  try {
    member.device->grow(mirror_member_bytes(data_bytes()));
  } catch (const Error& error) {
    if (error.code() != ENOSPC) throw;
    refuse(ENOSPC, "{} holds {}, and a member of this mirror needs {}; use a larger one", member.name,
           format_size(member.device->geometry().size_bytes), format_exact_size(mirror_member_bytes(data_bytes())));
  }
  const auto stays = [&](const MirrorMember& other) {
    return other.is_listed && (other.record.position != position || other.state == MemberState::in_sync);
  };
  if (std::ranges::count_if(members_, stays) == kMostMirrorRecords)
    refuse(ENOSPC, "too many members are being replaced; wait until one is whole");

  const std::optional<MemberRecord> record =
      is_returning && own != members_.end() ? std::optional(own->record) : std::nullopt;
  // Its label can be believed only if nothing has been written without it.
  const bool keeps_state = record && is_long_enough && !has_changed_ && !own->found.label;
  for (size_t number = 0; number < members_.size(); ++number) {
    if (!stays(members_[number])) forget_unless_in_sync(number);
  }
  member.detail.clear();
  if (is_returning) label_.reached = std::max(label_.reached, label->reached);
  if (keeps_state) return take_state_from_label(member);
  if (!record) member.found = {};
  member.record = record.value_or(
      MemberRecord{.id = load<uint64_t>(bytes_of(random_uuid())), .position = position, .standing = Standing::out});
  member.record.name = text_field<sizeof member.record.name>(member.name);
  member.state = MemberState::stale;
  member.is_listed = true;
}

}  // namespace hwfs::device::raid
