// The state of mirrors, for people to read.
#pragma once

#include "device/base/uuid.h"
#include "device/device.h"

namespace hwfs::device::raid {

enum class MemberState {
  in_sync,
  rebuilding,  // It takes every write, and is not read.
  stale,       // It is there, but has missed writes.
  failed,      // It was dropped during this use.
  missing,
};
std::string_view name_of(MemberState state);

// Over the member's whole life.
struct MemberErrors {
  uint64_t read = 0;
  uint64_t write = 0;
  uint64_t checksum = 0;
};

struct MemberStatus {
  std::string name;
  MemberState state = MemberState::missing;
  MemberErrors errors;
  std::string detail;
};

struct MirrorStatus {
  Uuid array{};
  std::vector<MemberStatus> members;
};

// Empty if the device has no mirror.
std::vector<MirrorStatus> mirror_status(Device& device);

// For a member that was opened by itself: its mirror, as it last knew it. Nothing if it is no member.
std::optional<MirrorStatus> status_from_label(Device& member);

// Such as "b.img is missing: it does not exist".
std::string describe(const MemberStatus& member);

}  // namespace hwfs::device::raid
