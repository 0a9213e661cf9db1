#include "tools/sim/trace/fields.h"

#include <algorithm>
#include <charconv>

#include "core/base/error.h"

namespace hwfs::sim {
namespace {

bool is_space(char letter) { return letter == ' ' || letter == '\t'; }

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
  return std::ranges::equal(field, word, {}, [](char letter) {
    return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
  });
}

bool is_digits(std::string_view field) {
  return !field.empty() && std::ranges::all_of(field, [](char letter) { return letter >= '0' && letter <= '9'; });
}

uint64_t number_in(std::string_view field, std::string_view what, uint64_t unit) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(field.begin(), field.end(), value);
  if (error == std::errc{} && end == field.end() && !__builtin_mul_overflow(value, unit, &value)) return value;
  if (field.empty()) refuse(EINVAL, "the {} is missing; mend or remove the line", what);
  if (is_digits(field)) refuse(EINVAL, "the {} {:.40} is too large; mend or remove the line", what, field);
  if (field.find("E+") != std::string_view::npos || field.find("e+") != std::string_view::npos) {
    refuse(EINVAL, "the {} '{:.40}' has been rounded, as a spreadsheet does; use the original file", what, field);
  }
  refuse(EINVAL, "the {} must be a whole number, not '{:.40}'", what, field);
}

}  // namespace hwfs::sim
