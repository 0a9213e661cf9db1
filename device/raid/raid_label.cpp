#include "device/raid/raid_label.h"

#include "device/base/text.h"

namespace hwfs::device::raid {
namespace {

constexpr uint32_t kVersion = 1;
constexpr uint32_t kMostMembers = 1024;

// The names follow it, each ended by a NUL.
struct LabelBytes {
  uint32_t magic;
  uint32_t crc;
  uint32_t version;
  uint32_t names_bytes;
  Uuid array;
  uint32_t index;
  uint32_t members;
  uint64_t stripe_bytes;
  uint64_t member_data_bytes;
  Generation reached;
  Generation agreed;
  std::array<uint8_t, 168> reserved;
};
static_assert(sizeof(LabelBytes) == 256);

constexpr size_t kMostNamesBytes = kLabelBytes - sizeof(LabelBytes);

bool is_sensible(const LabelBytes& label) {
  return label.names_bytes <= kMostNamesBytes && label.members <= kMostMembers && label.index < label.members &&
         label.stripe_bytes > 0 && label.stripe_bytes <= kLargestStripeBytes &&
         label.member_data_bytes % label.stripe_bytes == 0 && label.member_data_bytes <= INT64_MAX / label.members &&
         label.agreed.number <= label.reached.number;
}

}  // namespace

ByteVector encode_label(const RaidLabel& label) {
  std::string names;
  for (const std::string& name : label.names) {
    if (names.size() + name.size() >= kMostNamesBytes) break;
    names += name + '\0';
  }
  ByteVector bytes(kLabelBytes);
  store(bytes, 0,
        LabelBytes{0, 0, kVersion, static_cast<uint32_t>(names.size()), label.array, label.index, label.members,
                   label.stripe_bytes, label.member_data_bytes, label.reached, label.agreed});
  copy_bytes(text_bytes(names), Bytes(bytes).subspan(sizeof(LabelBytes)));
  seal(bytes, kLabelMagic);
  return bytes;
}

bool has_label_magic(ConstBytes bytes) { return bytes.size() >= kLabelBytes && load<uint32_t>(bytes) == kLabelMagic; }

std::optional<RaidLabel> decode_label(ConstBytes bytes, const std::string& name) {
  if (bytes.size() != kLabelBytes || !is_sealed(bytes, kLabelMagic)) return std::nullopt;
  const auto stored = load<LabelBytes>(bytes);
  if (stored.version > kVersion) {
    refuse(ENOTSUP, "{} has a version {} RAID label, and this program knows version {}; use a newer HWFS", name,
           stored.version, kVersion);
  }
  if (!is_sensible(stored)) return std::nullopt;
  RaidLabel label{stored.array,   stored.index, stored.members, stored.stripe_bytes, stored.member_data_bytes,
                  stored.reached, stored.agreed};
  const auto names = split(as_text(bytes.subspan(sizeof(stored), stored.names_bytes)), '\0');
  label.names.assign(names.begin(), names.end() - 1);
  return label;
}

}  // namespace hwfs::device::raid
