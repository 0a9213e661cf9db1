// Byte buffers, and copying fixed-layout structures in and out of them.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "device/base/error.h"

namespace hwfs {

static_assert(std::endian::native == std::endian::little, "stored structures are copied as they lie in memory");

using Bytes = std::span<std::byte>;
using ConstBytes = std::span<const std::byte>;
using ByteVector = std::vector<std::byte>;

constexpr uint64_t kKiB = 1024;
constexpr uint64_t kMiB = 1024 * kKiB;
constexpr uint64_t kGiB = 1024 * kMiB;
constexpr uint64_t kTiB = 1024 * kGiB;

// A type with no padding, so that every stored byte has a name and a defined value.
template <class T>
concept Storable = std::is_trivially_copyable_v<T> && std::has_unique_object_representations_v<T>;

template <Storable T>
T load(ConstBytes bytes, size_t offset = 0) {
  require(offset + sizeof(T) <= bytes.size());
  T value;
  std::memcpy(&value, bytes.data() + offset, sizeof(T));
  return value;
}

template <Storable T>
void store(Bytes bytes, size_t offset, const T& value) {
  require(offset + sizeof(T) <= bytes.size());
  std::memcpy(bytes.data() + offset, &value, sizeof(T));
}

template <Storable T>
ConstBytes bytes_of(const T& value) {
  return std::as_bytes(std::span(&value, 1));
}

inline ConstBytes text_bytes(std::string_view text) { return std::as_bytes(std::span(text)); }
inline std::string_view as_text(ConstBytes bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline void copy_bytes(ConstBytes from, Bytes to) {
  require(from.size() <= to.size());
  if (!from.empty()) std::memcpy(to.data(), from.data(), from.size());
}

inline void zero_bytes(Bytes bytes) {
  if (!bytes.empty()) std::memset(bytes.data(), 0, bytes.size());
}

inline bool is_zero(ConstBytes bytes) {
  return bytes.empty() ||
         (bytes[0] == std::byte{0} && std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0);
}

constexpr uint64_t divide_up(uint64_t value, uint64_t unit) { return value / unit + (value % unit != 0 ? 1 : 0); }
constexpr uint64_t round_up(uint64_t value, uint64_t unit) { return divide_up(value, unit) * unit; }
constexpr uint64_t round_down(uint64_t value, uint64_t unit) { return value - value % unit; }

// Fixed-width text is padded with zeros, and has no terminator when it fills its field.
template <size_t Width>
std::string_view field_text(const std::array<char, Width>& field) {
  return {field.begin(), std::ranges::find(field, '\0')};
}

template <size_t Width>
std::array<char, Width> text_field(std::string_view text) {
  std::array<char, Width> field{};
  text.copy(field.data(), Width);
  return field;
}

}  // namespace hwfs
