#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace hwfs {

// One line of valid UTF-8 that a terminal or log shows as it is: control characters, direction overrides and
// bytes that are not UTF-8 become \xNN.
std::string printable(std::string_view text);

// "1 file", "2 files". Without `plural`, the noun takes an s.
std::string counted(uint64_t count, std::string_view noun, std::string_view plural = {});

// The pieces between separators, empty ones included.
std::vector<std::string_view> split(std::string_view text, char separator);

// "2026-01-31T23:59:59Z", or the number if it is beyond any calendar.
std::string format_utc(int64_t seconds);

}  // namespace hwfs
