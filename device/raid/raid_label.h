// What makes a device a member of an array. docs/device-formats.md has the layout.
#pragma once

#include <optional>
#include <string>

#include "device/base/bytes.h"
#include "device/base/crc32c.h"
#include "device/base/uuid.h"

namespace hwfs::device::raid {

constexpr uint32_t kLabelMagic = magic_word("HWR0");
constexpr uint64_t kLabelBytes = 4 * kKiB;
constexpr uint64_t kLabelCopies = 2;
constexpr uint64_t kSecondLabelOffsetBytes = 512 * kKiB;  // Out of reach of damage to the first, at 0.
constexpr uint64_t kDataOffsetBytes = kMiB;
constexpr uint64_t kLargestStripeBytes = 64 * kMiB;

// A moment in an array's life. The stamp is random, and tells apart two copies of an array that went separate ways.
struct Generation {
  uint64_t number = 0;
  uint64_t stamp = 0;

  bool operator==(const Generation&) const = default;
};

struct RaidLabel {
  Uuid array{};
  uint32_t index = 0;
  uint32_t members = 0;
  uint64_t stripe_bytes = 0;
  uint64_t member_data_bytes = 0;
  Generation reached;              // By this member.
  Generation agreed;               // Known to have been reached by every member.
  std::vector<std::string> names;  // Of the members when the array was made, as far as they fit; for messages.
};

ByteVector encode_label(const RaidLabel& label);

bool has_label_magic(ConstBytes bytes);

// Nothing if the bytes are no whole and sensible label. Throws if they are of a newer version; `name` is for that.
std::optional<RaidLabel> decode_label(ConstBytes bytes, const std::string& name);

}  // namespace hwfs::device::raid
