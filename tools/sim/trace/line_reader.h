#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "device/base/bytes.h"

struct UConverter;

namespace hwfs::sim {

// Fills the buffer, and returns the count, which is short only at the end.
using ByteSource = std::function<size_t(Bytes into)>;

// The lines of a text as people save it: in any of Unicode's encodings, and with any line ends. Its errors name no file
// and no line.
class LineReader {
 public:
  explicit LineReader(ByteSource source) : source_(std::move(source)) {}

  // Without its end, and without the spaces around it. It lasts until the next call.
  std::optional<std::string_view> next();

  // Of the line that was last asked for, from 1.
  uint64_t number() const { return number_; }

 private:
  bool read_more();
  void recognise_encoding(std::string_view& start);

  ByteSource source_;
  ByteVector chunk_ = ByteVector(64 * kKiB);
  std::shared_ptr<UConverter> converter_;  // None for UTF-8.
  std::string text_;                       // Decoded, with \n for every line end.
  size_t used_ = 0;
  bool after_return_ = false;
  uint64_t number_ = 0;
};

}  // namespace hwfs::sim
