#include "core/query/fields.h"

#include "device/base/error.h"
#include "device/base/parse.h"
#include "device/base/text.h"

namespace hwfs::query {

std::string escape(std::string_view bytes) {
  return percent_encode(bytes, [](uint8_t byte) { return byte > ' ' && byte < 0x7F && byte != '%'; });
}

std::string unescape(std::string_view text) {
  return percent_decode(text, [](std::string_view rest) {
    if (const std::optional<uint8_t> byte = escaped_byte(rest)) return byte;
    refuse(EINVAL, "'{}' stands for no byte; write two hexadecimal digits, or %25 for a percent sign",
           excerpt(rest.substr(0, 3)));
  });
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
