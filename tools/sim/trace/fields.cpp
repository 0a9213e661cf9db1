#include "tools/sim/trace/fields.h"

#include <algorithm>
#include <charconv>

#include "device/base/error.h"

namespace hwfs::sim {
namespace {

bool is_space(char letter) { return letter == ' ' || letter == '\t'; }

void refuse_if_rounded(std::string_view field, std::string_view what) {
  if (field.find("E+") != std::string_view::npos || field.find("e+") != std::string_view::npos)
    refuse(EINVAL, "the {} '{:.40}' has been rounded, as a spreadsheet does; use the original file", what, field);
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

Fields Fields::between_spaces(std::string_view line) {
  Fields fields;
  for (size_t at = 0; at < line.size() && fields.size_ < kMost; ++at) {
    const size_t start = at;
    while (at < line.size() && !is_space(line[at])) ++at;
    if (at > start) fields.fields_[fields.size_++] = line.substr(start, at - start);
  }
  return fields;
}

Fields Fields::between(std::string_view line, char separator) {
  Fields fields;
  for (size_t at = 0, index = 0; at <= line.size() && index < kMost; ++at, ++index) {
    const size_t start = at;
    for (bool quoted = false; at < line.size() && (quoted || line[at] != separator); ++at) quoted ^= line[at] == '"';
    std::string_view field = trimmed(line.substr(start, at - start));
    if (field.size() >= 2 && field.front() == '"' && field.back() == '"') field = field.substr(1, field.size() - 2);
    fields.fields_[index] = trimmed(field);
    if (!fields.fields_[index].empty()) fields.size_ = index + 1;
  }
  return fields;
}

bool is_word(std::string_view field, std::string_view word) {
  const auto lower = [](char letter) { return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter; };
  return std::ranges::equal(field, word, {}, lower, lower);
}

bool is_digits(std::string_view field) {
  return !field.empty() && std::ranges::all_of(field, [](char letter) { return letter >= '0' && letter <= '9'; });
}

uint64_t number_in(std::string_view field, std::string_view what, uint64_t unit) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(field.begin(), field.end(), value);
  if (error == std::errc{} && end == field.end() && !__builtin_mul_overflow(value, unit, &value)) return value;
  if (field.empty()) refuse(EINVAL, "the {} is missing; correct or remove the line", what);
  if (is_digits(field)) refuse(EINVAL, "the {} {:.40} is too large; correct or remove the line", what, field);
  refuse_if_rounded(field, what);
  refuse(EINVAL, "the {} must be a whole number, not '{:.40}'", what, field);
}

// Spreadsheets and scripts may add an exponent, as in 5.5E-05.
uint64_t nanoseconds_in(std::string_view seconds) {
  constexpr int kDigits = 9;
  const size_t letter = std::min(seconds.find_first_of("Ee"), seconds.size());
  const std::string_view number = seconds.substr(0, letter);
  const size_t point = std::min(number.find_first_of(".,"), number.size());
  std::string fraction(number.substr(std::min(point + 1, number.size())));
  std::string_view power = letter < seconds.size() ? seconds.substr(letter + 1) : "0";
  if (power.starts_with('+')) power.remove_prefix(1);
  int8_t exponent = 0;
  const auto [end, error] = std::from_chars(power.begin(), power.end(), exponent);
  if (!is_digits(number.substr(0, point)) || !(fraction.empty() || is_digits(fraction)) || error != std::errc{} ||
      end != power.end())
    refuse(EINVAL, "the time must be in seconds, as 1.000250000 is, not '{:.40}'", seconds);
  if (exponent > 0 && exponent >= std::ssize(fraction)) refuse_if_rounded(seconds, "time");
  std::string digits = "0" + std::string(number.substr(0, point)) + fraction;
  digits.resize(std::max(1, static_cast<int>(1 + point) + kDigits + exponent), '0');
  return number_in(digits, "time in nanoseconds");
}

void require_address(uint64_t offset_bytes, uint64_t length_bytes) {
  if (offset_bytes > INT64_MAX || length_bytes > INT64_MAX)
    refuse(EINVAL, "no device has such an address or length; correct or remove the line");
}

}  // namespace hwfs::sim
