// Numbers, letter case and %XX escapes in text from outside.
#pragma once

#include <fmt/core.h>

#include <charconv>
#include <optional>
#include <string>

namespace hwfs {

// Nothing unless the whole text is one number that fits the type. A base may follow, as for std::from_chars.
template <class Number>
std::optional<Number> to_number(std::string_view text, auto... base) {
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number, base...);
  return error == std::errc{} && end == text.end() ? std::optional(number) : std::nullopt;
}

inline std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return lower;
}

inline std::string percent_encode(std::string_view bytes, bool (*is_plain)(uint8_t)) {
  std::string text;
  for (const char byte : bytes) text += is_plain(byte) ? std::string(1, byte) : fmt::format("%{:02X}", uint8_t(byte));
  return text;
}

// The byte that the text's first three characters stand for, if they are a %XX.
inline std::optional<uint8_t> escaped_byte(std::string_view text) {
  return text.size() >= 3 && text[0] == '%' ? to_number<uint8_t>(text.substr(1, 2), 16) : std::nullopt;
}

// `decode` is given the text from each percent sign on, and returns its byte, or nothing to leave it as it is.
std::string percent_decode(std::string_view text, auto decode) {
  std::string bytes;
  while (!text.empty()) {
    const std::optional<uint8_t> byte = text[0] == '%' ? decode(text) : std::nullopt;
    bytes += static_cast<char>(byte.value_or(text[0]));
    text.remove_prefix(byte ? 3 : 1);
  }
  return bytes;
}

}  // namespace hwfs
