// Parameters by name. A model lists its own once; DEVICE strings, system files and drive files all go through that
// list.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace hwfs::device {

// A value as it was written, and where, for messages.
struct Setting {
  std::string text;
  std::string place;
};
using Settings = std::map<std::string, Setting, std::less<>>;

struct Choice {
  std::string* word;
  std::vector<std::string> words;
};

// Ties a key to a variable. A uint32_t is a count, and a uint64_t is a size, which may be written "4K".
struct Parameter {
  std::string_view key;
  std::variant<uint32_t*, uint64_t*, double*, bool*, Choice> variable;
  double least = 0;
  double most = 0;
  bool is_fixed = false;  // It decides where a drive file's bytes lie, so it cannot change once the file is made.
};
constexpr bool kFixed = true;
using Parameters = std::vector<Parameter>;

Parameters operator+(Parameters first, const Parameters& second);

// Sets the variables. Throws at a wrong key or value, and names it with its place.
void apply_settings(const Settings& settings, const Parameters& parameters);

// The variable's value, as text that sets it to the same again.
std::string format_value(const Parameter& parameter);

std::vector<std::string> keys_of(const Parameters& parameters);

// Throws "PLACE: 'WORD' is not WHAT; did you mean 'NEAREST'?".
[[noreturn]] void refuse_unknown(std::string_view place, std::string_view word, std::string_view what,
                                 const std::vector<std::string>& known);

}  // namespace hwfs::device
