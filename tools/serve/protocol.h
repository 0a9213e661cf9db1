// The numbers of the NBD protocol, and its big-endian fields.
#pragma once

#include <concepts>

#include "device/base/bytes.h"

namespace hwfs::serve {

constexpr uint64_t kGreetingMagic = 0x4e42444d41474943;  // "NBDMAGIC"
constexpr uint64_t kOptionMagic = 0x49484156454f5054;    // "IHAVEOPT"
constexpr uint64_t kOptionReplyMagic = 0x3e889045565a9;
constexpr uint32_t kRequestMagic = 0x25609513;
constexpr uint32_t kReplyMagic = 0x67446698;

constexpr size_t kOptionHeaderBytes = 16;
constexpr size_t kRequestBytes = 28;
constexpr size_t kReplyBytes = 16;
constexpr uint32_t kMostPayloadBytes = 32 * kMiB;

// Handshake flags, from either side.
constexpr uint16_t kFixedNewstyle = 1;
constexpr uint16_t kNoZeroes = 2;

// Request flags.
constexpr uint16_t kForceUnitAccess = 1;
constexpr uint16_t kNoHole = 2;

enum class Option : uint32_t { export_name = 1, abort = 2, list = 3, info = 6, go = 7 };

enum class OptionReply : uint32_t {
  ack = 1,
  server = 2,
  info = 3,
  unsupported = 0x80000001,
  invalid = 0x80000003,
  too_big = 0x80000009,
};

enum class Command : uint16_t { read = 0, write = 1, disconnect = 2, flush = 3, trim = 4, write_zeroes = 6 };

enum class ReplyError : uint32_t { none = 0, not_permitted = 1, io = 5, invalid = 22, no_space = 28 };

// What is exported.
struct Export {
  uint64_t size_bytes = 0;
  bool is_read_only = false;
};

template <class Field>
concept WireField = std::unsigned_integral<Field> || std::is_enum_v<Field>;

// Takes a field off the front of the bytes.
template <WireField Field>
Field take_field(ConstBytes& bytes) {
  require(bytes.size() >= sizeof(Field));
  uint64_t value = 0;
  for (const std::byte byte : bytes.first(sizeof(Field))) value = value << 8 | static_cast<uint8_t>(byte);
  bytes = bytes.subspan(sizeof(Field));
  return static_cast<Field>(value);
}

template <WireField... Fields>
ByteVector encode_fields(Fields... fields) {
  ByteVector bytes((sizeof(Fields) + ...));
  size_t filled = 0;
  const auto put = [&](uint64_t value, size_t width) {
    while (width-- > 0) bytes[filled++] = static_cast<std::byte>(value >> (8 * width));
  };
  (put(static_cast<uint64_t>(fields), sizeof(Fields)), ...);
  return bytes;
}

}  // namespace hwfs::serve
