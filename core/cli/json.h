// JSON to and from text. The library's parser and printer are slow to compile, so only json.cpp uses them.
#pragma once

#include <nlohmann/json.hpp>

#include "device/statistics.h"

namespace hwfs {

using Json = nlohmann::ordered_json;

// Throws Json::parse_error.
Json parse_json(std::string_view text);
// Text that is not JSON gives a value that contains no key.
Json try_parse_json(std::string_view text);

enum class NonAscii { escaped, kept };

// Bytes that are not UTF-8 become U+FFFD.
std::string json_line(const Json& json);
std::string indented_json(const Json& json, NonAscii letters = NonAscii::escaped);

// An object for each group of keys, and a list of "members".
Json statistics_json(const device::Statistics& statistics);

}  // namespace hwfs
