// Taking a trace's line apart. The errors name no file and no line.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace hwfs::sim {

constexpr uint64_t kSectorBytes = 512;

// The first fields of a line, without spaces or quotes around them, and without empty ones at the end. Unlike a CSV
// library, it copies nothing, and splits at runs of spaces too.
class Fields {
 public:
  static constexpr size_t kMost = 16;

  static Fields between_spaces(std::string_view line);
  static Fields between(std::string_view line, char separator);

  size_t size() const { return size_; }
  // Empty past the last.
  std::string_view operator[](size_t index) const { return index < size_ ? fields_[index] : std::string_view(); }

 private:
  std::array<std::string_view, kMost> fields_;
  size_t size_ = 0;
};

std::string_view trimmed(std::string_view text);

// In any letter case.
bool is_word(std::string_view field, std::string_view word);

bool is_digits(std::string_view field);

// The field's whole number times `unit`. `what` names it in the error.
uint64_t number_in(std::string_view field, std::string_view what, uint64_t unit = 1);

// Of a time in seconds, which may have a decimal point or comma.
uint64_t nanoseconds_in(std::string_view seconds);

void require_address(uint64_t offset_bytes, uint64_t length_bytes);

}  // namespace hwfs::sim
