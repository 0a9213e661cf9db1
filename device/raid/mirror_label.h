// What makes a device a member of a mirror. docs/device-formats.md has the layout.
#pragma once

#include "device/raid/mirror_status.h"
#include "device/raid/raid_label.h"

namespace hwfs::device::raid {

constexpr uint32_t kMirrorMagic = magic_word("HWR1");
constexpr size_t kMostMirrorPositions = 8;
constexpr size_t kMostMirrorRecords = 10;  // A member and its replacement share a position.

// Labels lie at both ends of a member, in two halves that are written in turn. Each place has a few adjacent copies.
constexpr uint64_t kMirrorTailBytes = 256 * kKiB;
constexpr uint64_t kMirrorAlignmentBytes = 64 * kKiB;
constexpr uint64_t kMirrorPlaceBytes = 4 * kLabelBytes;
constexpr size_t kMirrorHalves = 2;

enum class Standing : uint32_t { in_sync, rebuilding, out };

struct MemberRecord {
  uint64_t id = 0;
  uint32_t position = 0;
  Standing standing = Standing::in_sync;
  uint64_t progress = 0;  // While it is being rebuilt: it has the volume's blocks below this one.
  MemberErrors errors;
  std::array<uint64_t, 8> left_at{};  // Stamps from when it dropped out, which outlast the history.
  std::array<char, 208> name{};
};
static_assert(sizeof(MemberRecord) == 320);

struct MirrorLabel {
  uint32_t magic = kMirrorMagic;
  uint32_t crc = 0;
  uint32_t version = 1;
  uint32_t record_count = 0;
  Uuid array{};
  uint64_t own_id = 0;
  uint64_t data_bytes = 0;
  uint64_t reached = 0;  // The number of the newest generation, whose stamp starts the history.
  Generation agreed;     // No write has been acknowledged in a later one.
  // The first sector must be mostly zeros: an older mkhwfs takes noise there for a disk that is free to format.
  std::array<uint8_t, 440> reserved{};
  std::array<MemberRecord, kMostMirrorRecords> records{};
  std::array<uint64_t, 48> history{};  // The stamps of the latest generations.

  std::span<const MemberRecord> members() const { return std::span(records).first(record_count); }
  const MemberRecord* find(uint64_t id) const;
  auto age() const { return std::pair(agreed.number, reached); }
  // True if the other member's generation is in this one's history, so that they have not diverged.
  bool descends_from(const MirrorLabel& other) const;
};
static_assert(sizeof(MirrorLabel) == kLabelBytes);

// How long a member must be to hold so much data, and the reverse.
uint64_t mirror_member_bytes(uint64_t data_bytes);
uint64_t mirror_data_bytes(uint64_t member_bytes);

// Where one half of the labels lies on a member of this size: near its start, and near its end.
std::array<uint64_t, 2> mirror_label_places(uint64_t member_bytes, size_t half);

// The bytes of one place.
ByteVector encode_mirror_label(const MirrorLabel& label);
// Nothing if the bytes are no whole and sensible label. Throws if they are of a newer version; `name` is for that.
std::optional<MirrorLabel> decode_mirror_label(ConstBytes bytes, const std::string& name);

struct FoundLabel {
  std::optional<MirrorLabel> label;  // The newest.
  size_t next_half = 0;              // The one that can be spared.
  bool is_at_start = false;          // Otherwise the member may have been formatted as something else.
  int error = 0;                     // Of a read that failed.
};
FoundLabel find_mirror_label(Device& member, const std::string& name);

}  // namespace hwfs::device::raid
