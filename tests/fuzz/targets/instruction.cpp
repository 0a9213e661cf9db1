// The input is a line for the command file. One that is accepted must mean the same when it is written out again.
#include "core/query/instruction.h"

#include "core/format/directory.h"
#include "core/query/result.h"
#include "tests/fuzz/fuzz.h"

namespace hwfs::fuzz {

std::vector<std::string> seeds() {
  return {format_instruction(query::Instruction{"search", "a file", {"word", std::string("\0%\n", 3)}, 7, 9, 2, false}),
          "checksum file=f offset=1.5K length=1MB\r"};
}

void run(ConstBytes input) {
  query::Instruction instruction;
  try {
    instruction = query::parse_instruction(as_text(input));
  } catch (const Error& error) {
    // Whatever the message quotes, it stays on its line.
    require(std::ranges::count(query::format_failure(error.code(), error.what()), '\n') == 1);
    return;
  }
  require(format::is_valid_name(instruction.file));
  const std::string line = format_instruction(instruction);
  if (line.size() > query::kLongestInstructionBytes) return;
  require(code_of([&] { require(query::parse_instruction(line) == instruction); }) == 0);
}

}  // namespace hwfs::fuzz
