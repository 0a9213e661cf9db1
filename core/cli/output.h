// Printing for people. Text from a user or a volume is made printable here, on its way out.
#pragma once

#include <string_view>

namespace hwfs {

// "program: text", on standard error.
void print_message(std::string_view program, std::string_view text);

// One line on standard output.
void print_line(std::string_view text);

// Bytes as they are. False once standard output takes no more.
bool write_output(std::string_view bytes);
bool is_output_broken();

// Every program starts with the first of these, and ends with the second, which throws if output was lost. A closed
// pipe is no error.
void prepare_streams();
void finish_output();

}  // namespace hwfs
