#include "device/base/size.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "device/base/error.h"
#include "device/base/parse.h"

namespace hwfs {
namespace {

std::optional<uint64_t> unit_bytes(const std::string& suffix, uint64_t bare_unit_bytes) {
  if (suffix.empty()) return bare_unit_bytes;
  if (suffix == "b") return 1;
  const size_t power = std::string_view("kmgtp").find(suffix[0]);
  const std::string rest = suffix.substr(1);
  if (power == std::string_view::npos || !(rest.empty() || rest == "ib" || rest == "b")) return std::nullopt;
  uint64_t unit = 1;
  for (size_t i = 0; i <= power; ++i) unit *= rest == "b" ? 1000 : 1024;
  return unit;
}

}  // namespace

uint64_t parse_size(std::string_view text, uint64_t bare_unit_bytes) {
  const std::string_view number = text.substr(0, text.find_first_not_of("0123456789."));
  std::string_view suffix = text.substr(number.size());
  if (suffix.starts_with(' ')) suffix.remove_prefix(1);
  const auto unit = unit_bytes(lower_case(suffix), bare_unit_bytes);
  const auto points = std::ranges::count(number, '.');
  if (!unit || points > 1 || std::ssize(number) == points) {
    refuse(EINVAL, "'{}' is not a size; write one like 4096, 64K, 1.5G or 500MB", text);
  }

  // Integer arithmetic, so that 0.1GB is exact. Decimals past the 18th are worth less than a byte.
  __uint128_t digits = 0;
  uint64_t divisor = 1;
  const size_t point = std::min(number.find('.'), number.size());
  for (size_t i = 0; i < number.size() && i <= point + 18 && digits / divisor <= INT64_MAX; ++i) {
    if (i == point) continue;
    digits = digits * 10 + (number[i] - '0');
    if (i > point) divisor *= 10;
  }
  const __uint128_t size_bytes = digits / divisor * *unit + digits % divisor * *unit / divisor;
  if (size_bytes > INT64_MAX) refuse(EINVAL, "the size '{}' is too large", text);
  return static_cast<uint64_t>(size_bytes);
}

uint64_t parse_number(std::string_view text, uint64_t largest, std::string_view what) {
  if (const std::optional<uint64_t> value = to_number<uint64_t>(text); value && *value <= largest) return *value;
  refuse(EINVAL, "{} must be a whole number from 0 to {}, not '{}'", what, largest, text);
}

std::string format_size(uint64_t size_bytes) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  auto value = static_cast<double>(size_bytes);
  size_t unit = 0;
  for (; value >= 1024; value /= 1024) ++unit;
  return fmt::format("{:.{}f} {}", value, value == std::floor(value) ? 0 : 1, kUnits.at(unit));
}

std::string format_exact_size(uint64_t size_bytes) {
  constexpr std::string_view kUnits = "BKMGTP";
  uint64_t count = size_bytes;
  size_t unit = 0;
  for (; count != 0 && count % 1024 == 0 && unit + 1 < kUnits.size(); count /= 1024) ++unit;
  return fmt::format("{}{}{}", count, kUnits[unit], count < 1024 ? "" : " (" + format_size(size_bytes) + ")");
}

}  // namespace hwfs
