// Printing for people. Text from a user or a volume is made printable here, on its way out.
#pragma once

#include <string_view>

namespace hwfs::tools {

// "program: text", on standard error.
void print_message(std::string_view program, std::string_view text);

// One line on standard output.
void print_line(std::string_view text);

}  // namespace hwfs::tools
