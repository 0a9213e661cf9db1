// What a program writes to the command file: one line, such as "search file=log word=error word=disk%20full".
#pragma once

#include <optional>
#include <string>

#include "device/base/bytes.h"

namespace hwfs::query {

constexpr size_t kLongestInstructionBytes = 128 * kKiB;  // Without its newline.
constexpr size_t kLongestWordBytes = 4000;
constexpr uint64_t kMostPositions = 128 * kKiB;  // Of all the words of one instruction.

struct Instruction {
  std::string operation;
  std::string file;  // A name in the command file's directory.
  std::vector<std::string> words;
  uint64_t offset_bytes = 0;
  std::optional<uint64_t> length_bytes;  // With none, to the end of the file.
  uint64_t positions = 4;                // How many of each word's to report.
  bool wait = true;                      // Whether reading the result waits for the end.

  bool operator==(const Instruction&) const = default;
};

// The line has no newline. Throws, with the cause, unless it is well formed and within the limits. Whether there is
// such an operation is for `operation_for` to say.
Instruction parse_instruction(std::string_view line);

// Without a newline.
std::string format_instruction(const Instruction& instruction);

// Throws unless it can be searched for.
void check_word(std::string_view word);
[[noreturn]] void refuse_long_instruction();

}  // namespace hwfs::query
