#pragma once

#include <istream>
#include <optional>
#include <string>
#include <string_view>

namespace hwfs::sim {

// The lines of a text as people save it: UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends.
// Its errors name no file and no line.
class LineReader {
 public:
  explicit LineReader(std::istream& input) : input_(input) {}

  // Without its end, and without the spaces around it. It lasts until the next call.
  std::optional<std::string_view> next();

  // Of the line that was last asked for, from 1.
  uint64_t number() const { return number_; }

 private:
  enum class Encoding { unknown, bytes, utf16_little, utf16_big };

  bool read_more();
  void recognise_encoding(std::string_view& start);

  std::istream& input_;
  Encoding encoding_ = Encoding::unknown;
  std::string text_;  // Decoded, with \n for every line end.
  size_t used_ = 0;
  bool after_return_ = false;
  uint64_t number_ = 0;
};

}  // namespace hwfs::sim
