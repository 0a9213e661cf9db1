#include "core/query/result.h"

#include <fmt/format.h>

#include "core/query/fields.h"
#include "device/base/parse.h"
#include "device/base/size.h"
#include "device/base/text.h"

namespace hwfs::query {
namespace {

// The message is for people, so it is not escaped, and takes the rest of its line.
constexpr std::string_view kMessageKey = " message=";

WordResult parse_word(std::string_view line) {
  WordResult word;
  for (const std::string_view piece : split_at_blanks(line)) {
    const auto [key, value] = split_field(piece);
    if (key == "word") word.word = unescape(value);
    if (key == "count") word.count = parse_number(value, UINT64_MAX, key);
    if (key != "positions" || value.empty()) continue;
    for (const std::string_view number : split(value, ',')) {
      word.positions.push_back(parse_number(number, UINT64_MAX, key));
    }
  }
  return word;
}

Progress parse_progress(std::string_view line) {
  if (const size_t message = line.find(kMessageKey); message != std::string_view::npos) {
    refuse(EIO, "{}", line.substr(message + kMessageKey.size()));
  }
  Progress progress;
  for (const std::string_view piece : split_at_blanks(line)) {
    const auto [key, value] = split_field(piece);
    if (key == "done") progress.done = value == "1";
    if (key == "bytes") progress.scanned_bytes = parse_number(value, UINT64_MAX, key);
    if (key == "seconds") progress.seconds = to_number<double>(value).value_or(0);
  }
  return progress;
}

}  // namespace

std::string format_word(const WordResult& word) {
  return fmt::format("word={} count={} positions={}\n", escape(word.word), word.count, fmt::join(word.positions, ","));
}

std::string format_progress(const Progress& progress) {
  return fmt::format("done={:d} bytes={} seconds={:.6f}\n", progress.done, progress.scanned_bytes, progress.seconds);
}

std::string format_failure(int code, std::string_view message) {
  const char* name = strerrorname_np(code);
  return fmt::format("done=1 error={}{}{}\n", name != nullptr ? name : "EIO", kMessageKey, printable(message));
}

Result parse_result(std::string_view text) {
  Result result;
  for (const std::string_view line : split(text, '\n')) {
    if (line.starts_with("word=")) result.words.push_back(parse_word(line));
    if (!line.starts_with("done=")) continue;
    result.progress = parse_progress(line);
    return result;
  }
  refuse(EPROTO, "the command file's result has no last line");
}

}  // namespace hwfs::query
