#include "device/system/parameter.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "device/base/error.h"
#include "device/base/parse.h"
#include "device/base/size.h"

namespace hwfs::device {
namespace {

size_t edit_distance(std::string_view typed, std::string_view known) {
  std::vector<size_t> row(known.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : lower_case(typed.substr(0, 100))) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replaced = diagonal + (letter == known[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

// An edit distance, in which a key typed without its group or its unit counts as close.
size_t distance(std::string_view typed, std::string_view known) {
  const size_t edits = edit_distance(typed, known);
  const size_t in_group = edit_distance(typed, known.substr(known.find('.') + 1)) + 1;
  return std::min({edits, in_group, known.find(typed) != std::string_view::npos ? size_t{2} : edits});
}

// Sets one variable from one setting.
class Setter {
 public:
  Setter(const Parameter& parameter, const Setting& setting) : parameter_(parameter), setting_(setting) {}

  void operator()(uint32_t* count) const { *count = number<uint32_t>("a whole number"); }
  void operator()(double* real) const { *real = number<double>("a number"); }

  void operator()(uint64_t* size_bytes) const {
    const bool is_size = code_of([&] { *size_bytes = parse_size(setting_.text); }) == 0;
    if (is_size && in_range(static_cast<double>(*size_bytes))) return;
    refuse_value(fmt::format("a size from {} to {}", format_size(static_cast<uint64_t>(parameter_.least)),
                             format_size(static_cast<uint64_t>(parameter_.most))));
  }

  void operator()(bool* flag) const {
    *flag = setting_.text == "on" || setting_.text == "true";
    if (!*flag && setting_.text != "off" && setting_.text != "false") refuse_value("on or off");
  }

  void operator()(const Choice& choice) const {
    if (std::ranges::find(choice.words, setting_.text) == choice.words.end()) {
      refuse_unknown(setting_.place, setting_.text, fmt::format("a choice for {}", parameter_.key), choice.words);
    }
    *choice.word = setting_.text;
  }

 private:
  bool in_range(double value) const { return value >= parameter_.least && value <= parameter_.most; }

  template <class Number>
  Number number(std::string_view what) const {
    const double value = to_number<double>(setting_.text).value_or(NAN);
    if (!in_range(value) || static_cast<Number>(value) != value) {
      refuse_value(fmt::format("{} from {} to {}", what, parameter_.least, parameter_.most));
    }
    return static_cast<Number>(value);
  }

  [[noreturn]] void refuse_value(std::string_view wanted) const {
    refuse(EINVAL, "{}: {} must be {}, not '{}'", setting_.place, parameter_.key, wanted, setting_.text);
  }

  const Parameter& parameter_;
  const Setting& setting_;
};

struct Formatter {
  std::string operator()(const bool* flag) const { return *flag ? "on" : "off"; }
  std::string operator()(const Choice& choice) const { return *choice.word; }
  template <class Number>
  std::string operator()(const Number* number) const {
    return fmt::format("{}", *number);
  }
};

}  // namespace

Parameters operator+(Parameters first, const Parameters& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

void apply_settings(const Settings& settings, const Parameters& parameters) {
  for (const auto& [key, setting] : settings) {
    const auto parameter = std::ranges::find(parameters, key, &Parameter::key);
    if (parameter == parameters.end()) refuse_unknown(setting.place, key, "a key here", keys_of(parameters));
    std::visit(Setter(*parameter, setting), parameter->variable);
  }
}

std::string format_value(const Parameter& parameter) { return std::visit(Formatter{}, parameter.variable); }

std::vector<std::string> keys_of(const Parameters& parameters) {
  std::vector<std::string> keys;
  keys.reserve(parameters.size());
  for (const Parameter& parameter : parameters) keys.emplace_back(parameter.key);
  return keys;
}

void refuse_unknown(std::string_view place, std::string_view word, std::string_view what,
                    const std::vector<std::string>& known) {
  if (known.empty()) refuse(EINVAL, "{}: '{}' is not {}; leave it out", place, word, what);
  const auto nearest = std::ranges::min_element(known, {}, [&](const std::string& one) { return distance(word, one); });
  refuse(EINVAL, "{}: '{}' is not {}; did you mean '{}'?", place, word, what, *nearest);
}

}  // namespace hwfs::device
