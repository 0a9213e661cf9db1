#include "core/upkeep/result.h"

#include <fmt/core.h>

#include "device/base/parse.h"

namespace hwfs::upkeep {

Value::Value(const Fields& fields) : json("{") {
  for (const auto& [key, value] : fields)
    json += fmt::format("{}\"{}\":{}", json.size() > 1 ? "," : "", key, value.json);
  json += '}';
}

std::string Value::quote(std::string_view text) {
  const auto is_plain = [](uint8_t byte) {
    return byte > ' ' && byte < 0x7F && byte != '%' && byte != '"' && byte != '\\';
  };
  return '"' + percent_encode(text, is_plain) + '"';
}

}  // namespace hwfs::upkeep
