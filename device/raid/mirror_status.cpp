#include "device/raid/mirror_status.h"

#include "device/raid/mirror_set.h"
#include "device/raid/mirroring.h"

namespace hwfs::device {
namespace raid {

std::string_view name_of(MemberState state) {
  constexpr std::array kNames = {"in sync", "rebuilding", "stale", "failed", "missing"};
  return kNames.at(static_cast<size_t>(state));
}

std::string describe(const MemberStatus& member) {
  return fmt::format("{} {} {}{}{}", member.name, member.state == MemberState::failed ? "has" : "is",
                     name_of(member.state), member.detail.empty() ? "" : ": ", member.detail);
}

std::vector<MirrorStatus> mirror_status(Device& device) {
  std::vector<MirrorStatus> all;
  for (const MirrorSet* mirror : mirrors_of(device)) all.push_back(mirror->status());
  return all;
}

std::optional<MirrorStatus> status_from_label(Device& member) {
  const std::optional<MirrorLabel> label = find_mirror_label(member, "it").label;
  if (!label) return std::nullopt;
  MirrorStatus status{label->array};
  for (const MemberRecord& record : label->members()) {
    constexpr std::array kStates = {MemberState::in_sync, MemberState::rebuilding, MemberState::stale};
    status.members.push_back({std::string(field_text(record.name)), kStates.at(static_cast<size_t>(record.standing)),
                              record.errors, record.id == label->own_id ? "this member" : ""});
  }
  return status;
}

}  // namespace raid

std::vector<raid::MirrorSet*> mirrors_of(Device& device) {
  Mirroring* mirroring = device.mirroring();
  return mirroring != nullptr ? mirroring->mirrors_under({0, UINT64_MAX}) : std::vector<raid::MirrorSet*>();
}

std::vector<CopyNumber> copies_of(Device& device, ByteRange range) {
  std::vector<CopyNumber> copies;
  if (Mirroring* mirroring = device.mirroring()) {
    for (const raid::MirrorSet* mirror : mirroring->mirrors_under(range)) {
      for (const CopyNumber copy : mirror->members_in(raid::MemberState::in_sync)) {
        if (std::ranges::find(copies, copy) == copies.end()) copies.push_back(copy);
      }
    }
  }
  if (copies.empty()) copies.push_back(kAnyCopy);
  return copies;
}

}  // namespace hwfs::device
