#include "device/raid/mirror_label.h"

#include "device/request_queue.h"

namespace hwfs::device::raid {
namespace {

bool is_possible(const MirrorLabel& label) {
  if (label.record_count > kMostMirrorRecords || label.find(label.own_id) == nullptr) return false;
  const auto is_possible_member = [&](const MemberRecord& record) {
    return record.position < kMostMirrorPositions && record.standing <= Standing::out &&
           record.progress <= UINT32_MAX && label.find(record.id) == &record;
  };
  return std::ranges::all_of(label.members(), is_possible_member) && label.data_bytes > 0 &&
         label.data_bytes % kMirrorAlignmentBytes == 0 && label.data_bytes <= INT64_MAX &&
         label.agreed.number <= label.reached && label.reached <= INT64_MAX;
}

}  // namespace

const MemberRecord* MirrorLabel::find(uint64_t id) const {
  const auto found = std::ranges::find(members(), id, &MemberRecord::id);
  return found == members().end() ? nullptr : &*found;
}

bool MirrorLabel::descends_from(const MirrorLabel& other) const {
  const auto has_stamp = [&](const auto& stamps) { return std::ranges::count(stamps, other.agreed.stamp) > 0; };
  const MemberRecord* record = find(other.own_id);
  return agreed == other.agreed || has_stamp(history) || (record != nullptr && has_stamp(record->left_at));
}

uint64_t mirror_member_bytes(uint64_t data_bytes) {
  return kDataOffsetBytes + round_up(data_bytes, kMirrorAlignmentBytes) + kMirrorTailBytes;
}

uint64_t mirror_data_bytes(uint64_t member_bytes) {
  return round_down(member_bytes - std::min(member_bytes, kDataOffsetBytes + kMirrorTailBytes), kMirrorAlignmentBytes);
}

std::array<uint64_t, 2> mirror_label_places(uint64_t member_bytes, size_t half) {
  return {half * kSecondLabelOffsetBytes,
          kDataOffsetBytes + mirror_data_bytes(member_bytes) + half * 3 * kMirrorAlignmentBytes};
}

ByteVector encode_mirror_label(const MirrorLabel& label) {
  ByteVector bytes(kMirrorPlaceBytes);
  for (size_t offset = 0; offset < bytes.size(); offset += kLabelBytes) {
    store(bytes, offset, label);
    seal(Bytes(bytes).subspan(offset, kLabelBytes), kMirrorMagic);
  }
  return bytes;
}

std::optional<MirrorLabel> decode_mirror_label(ConstBytes bytes, const std::string& name) {
  if (bytes.size() != kLabelBytes || !is_sealed(bytes, kMirrorMagic)) return std::nullopt;
  auto label = load<MirrorLabel>(bytes);
  if (const uint32_t known = MirrorLabel().version; label.version > known) {
    refuse(ENOTSUP, "{} has a version {} mirror label, and this program knows version {}; use a newer HWFS", name,
           label.version, known);
  }
  label.reserved = {};
  return is_possible(label) ? std::optional(label) : std::nullopt;
}

FoundLabel find_mirror_label(Device& member, const std::string& name) {
  FoundLabel found;
  RequestQueue queue(member);
  for (const size_t end : {0, 1}) {
    for (size_t half = 0; half < kMirrorHalves; ++half) {
      const uint64_t offset_bytes = mirror_label_places(member.geometry().size_bytes, half)[end];
      ByteVector bytes(kMirrorPlaceBytes);
      if (offset_bytes + bytes.size() > member.geometry().size_bytes) continue;
      if (const int error = queue.outcome(queue.start(Request::read(offset_bytes, bytes)))) {
        found.error = error;
        continue;
      }
      for (size_t at = 0; at < bytes.size(); at += kLabelBytes) {
        const auto label = decode_mirror_label(ConstBytes(bytes).subspan(at, kLabelBytes), name);
        if (!label) continue;
        found.is_at_start |= offset_bytes + at == 0;
        // A member that was cut short may end in another's label, as a file's data.
        if (found.label && (label->own_id != found.label->own_id || label->age() <= found.label->age())) continue;
        found.label = label;
        found.next_half = 1 - half;
      }
    }
  }
  return found;
}

}  // namespace hwfs::device::raid
