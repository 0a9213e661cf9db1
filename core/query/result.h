// What a program reads from the command file: the operation's own lines, and a last one that starts with "done=".
#pragma once

#include <string>

#include "device/base/bytes.h"

namespace hwfs::query {

struct WordResult {
  std::string word;
  uint64_t count = 0;
  std::vector<uint64_t> positions;  // Where its first matches start, in bytes from the start of the file.

  bool operator==(const WordResult&) const = default;
};

struct Progress {
  bool done = false;
  uint64_t scanned_bytes = 0;
  double seconds = 0;
};

struct Result {
  std::vector<WordResult> words;
  Progress progress;
};

// Each is one line, with its newline. A failure is the whole result.
std::string format_word(const WordResult& word);
std::string format_progress(const Progress& progress);
std::string format_failure(int code, std::string_view message);

// Passes over keys and lines that it does not know. A failure is thrown.
Result parse_result(std::string_view text);

}  // namespace hwfs::query
