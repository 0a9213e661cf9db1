#include "core/query/instruction.h"

#include <set>

#include "core/format/directory.h"
#include "core/query/fields.h"
#include "device/base/size.h"

namespace hwfs::query {
namespace {

void check_file_name(std::string_view name) {
  if (name.size() > format::kLongestNameBytes) refuse(ENAMETOOLONG, "no name is as long as '{}'", excerpt(name));
  if (!format::is_valid_name(name)) {
    refuse(EINVAL, "'{}' is not the name of a file in this directory; use the command file beside the file",
           excerpt(name));
  }
}

uint64_t size_in(std::string_view key, std::string_view value) {
  try {
    return parse_size(value);
  } catch (const Error&) {
    refuse(EINVAL, "{} must be a size, such as 4096 or 64K, not '{}'", key, excerpt(value));
  }
}

void set_field(Instruction& instruction, std::string_view key, std::string value) {
  if (key == "word") {
    check_word(value);
    instruction.words.push_back(std::move(value));
  } else if (key == "file") {
    check_file_name(value);
    instruction.file = std::move(value);
  } else if (key == "offset") {
    instruction.offset_bytes = size_in(key, value);
  } else if (key == "length") {
    instruction.length_bytes = size_in(key, value);
  } else if (key == "positions") {
    instruction.positions = parse_number(excerpt(value), kMostPositions, key);
  } else if (key == "wait") {
    if (value != "yes" && value != "no") refuse(EINVAL, "wait must be yes or no, not '{}'", excerpt(value));
    instruction.wait = value == "yes";
  } else {
    refuse(EINVAL, "'{}' is not a key; use file, word, offset, length, positions or wait", excerpt(key));
  }
}

}  // namespace

void check_word(std::string_view word) {
  if (word.empty()) refuse(EINVAL, "a word is empty; give it at least one byte");
  if (word.size() > kLongestWordBytes) {
    refuse(E2BIG, "the word '{}' is longer than {} bytes; search for a part of it", excerpt(word), kLongestWordBytes);
  }
}

void refuse_long_instruction() {
  refuse(E2BIG, "the instruction is longer than {}; share its words among several",
         format_size(kLongestInstructionBytes));
}

Instruction parse_instruction(std::string_view line) {
  if (line.size() > kLongestInstructionBytes) refuse_long_instruction();
  if (line.find('\n') != std::string_view::npos) {
    refuse(EINVAL, "there is more than one line; write one instruction at a time, and %0A for a newline in a word");
  }
  const std::vector<std::string_view> pieces = split_at_blanks(line);
  if (pieces.empty() || pieces[0].find('=') != std::string_view::npos) {
    refuse(EINVAL, "the instruction names no operation; write one like 'search file=NAME word=WORD'");
  }
  Instruction instruction{.operation = std::string(pieces[0])};
  std::set<std::string_view> keys;
  for (const std::string_view piece : std::span(pieces).subspan(1)) {
    const auto [key, value] = split_field(piece);
    set_field(instruction, key, unescape(value));
    if (key != "word" && !keys.insert(key).second) refuse(EINVAL, "{} is given twice; keep one", key);
  }
  if (instruction.file.empty()) refuse(EINVAL, "the instruction names no file; add file=NAME");
  if (instruction.words.size() * instruction.positions > kMostPositions) {
    refuse(E2BIG, "{} positions for each of {} words are more than {} in all; ask for fewer", instruction.positions,
           instruction.words.size(), kMostPositions);
  }
  return instruction;
}

std::string format_instruction(const Instruction& instruction) {
  const Instruction defaults;
  std::string line = instruction.operation + " file=" + escape(instruction.file);
  if (instruction.offset_bytes != 0) line += fmt::format(" offset={}", instruction.offset_bytes);
  if (instruction.length_bytes) line += fmt::format(" length={}", *instruction.length_bytes);
  if (instruction.positions != defaults.positions) line += fmt::format(" positions={}", instruction.positions);
  if (!instruction.wait) line += " wait=no";
  for (const std::string& word : instruction.words) line.append(" word=").append(escape(word));
  return line;
}

}  // namespace hwfs::query
