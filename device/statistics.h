#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace hwfs::device {

// What a device has counted. The keys are public names; a dot groups them, as in "link.frames".
struct Statistics {
  using Value = std::variant<uint64_t, double, std::string>;

  std::vector<std::pair<std::string, Value>> values;
  std::vector<Statistics> members;

  void add(std::string key, Value value);
};

// A ratio that is 0 before anything has been counted.
inline double share(double part, double whole) { return whole > 0 ? part / whole : 0; }

}  // namespace hwfs::device
