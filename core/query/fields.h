// What instructions and results are written in: KEY=VALUE fields between blanks, where %XX stands for any byte.
// Unlike a backslash or a quote, a percent sign passes through every shell and its echo unchanged.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace hwfs::query {

// Printable ASCII with no blank in it.
std::string escape(std::string_view bytes);
// Throws at a percent sign that two hexadecimal digits do not follow.
std::string unescape(std::string_view text);

// The pieces between spaces, tabs and carriage returns.
std::vector<std::string_view> split_at_blanks(std::string_view line);

struct Field {
  std::string_view key;
  std::string_view value;  // Still escaped.
};

// Throws unless it has an equals sign.
Field split_field(std::string_view text);

// The start of some text, to name it in a message.
std::string excerpt(std::string_view text);

}  // namespace hwfs::query
