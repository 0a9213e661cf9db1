// Writes a task's result as JSON, without the JSON library, which is slow to compile. A name on a volume need not be
// UTF-8, so in a string %XX stands for a byte.
#pragma once

#include <concepts>
#include <optional>
#include <string>
#include <vector>

namespace hwfs::upkeep {

struct Value;
using Fields = std::vector<std::pair<std::string_view, Value>>;

struct Value {
  Value() = default;
  Value(bool truth) : json(truth ? "true" : "false") {}
  Value(std::unsigned_integral auto number) : json(std::to_string(number)) {}
  Value(const std::convertible_to<std::string_view> auto& text) : json(quote(text)) {}
  Value(const Fields& fields);
  template <class Item>
  static Value list(const std::vector<Item>& items) {
    Value all;
    all.json = "[";
    for (const Item& item : items) all.json += (all.json.size() > 1 ? "," : "") + Value(item).json;
    all.json += ']';
    return all;
  }

  std::string json = "null";

 private:
  static std::string quote(std::string_view text);
};

inline std::string encode_result(const Fields& fields) { return Value(fields).json; }

}  // namespace hwfs::upkeep
