#include "core/query/fields.h"

#include <charconv>
#include <cstdint>

#include "core/base/error.h"
#include "core/base/text.h"

namespace hwfs::query {

std::string escape(std::string_view bytes) {
  std::string text;
  for (const char letter : bytes) {
    const auto byte = static_cast<uint8_t>(letter);
    if (byte > ' ' && byte < 0x7F && byte != '%') {
      text += letter;
    } else {
      text += fmt::format("%{:02X}", byte);
    }
  }
  return text;
}

std::string unescape(std::string_view text) {
  std::string bytes;
  for (size_t percent = text.find('%'); percent != std::string_view::npos; percent = text.find('%')) {
    const std::string_view digits = text.substr(percent + 1, 2);
    uint8_t byte = 0;
    if (digits.size() != 2 || std::from_chars(digits.begin(), digits.end(), byte, 16).ptr != digits.end()) {
      refuse(EINVAL, "'%{}' stands for no byte; write two hexadecimal digits, or %25 for a percent sign",
             excerpt(digits));
    }
    bytes.append(text.substr(0, percent)).push_back(static_cast<char>(byte));
    text.remove_prefix(percent + 3);
  }
  return bytes.append(text);
}

std::vector<std::string_view> split_at_blanks(std::string_view line) {
  constexpr std::string_view kBlanks = " \t\r";
  std::vector<std::string_view> pieces;
  for (size_t at = line.find_first_not_of(kBlanks); at != std::string_view::npos;) {
    const size_t end = line.find_first_of(kBlanks, at);
    pieces.push_back(line.substr(at, end - at));
    at = line.find_first_not_of(kBlanks, end);
  }
  return pieces;
}

Field split_field(std::string_view text) {
  const size_t equals = text.find('=');
  if (equals == std::string_view::npos) {
    refuse(EINVAL, "'{}' has no key; write KEY=VALUE, as in word=error, and %20 for a space", excerpt(text));
  }
  return {text.substr(0, equals), text.substr(equals + 1)};
}

std::string excerpt(std::string_view text) {
  constexpr size_t kShownBytes = 60;
  return printable(text.substr(0, kShownBytes)) + (text.size() > kShownBytes ? "..." : "");
}

}  // namespace hwfs::query
