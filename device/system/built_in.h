// The system files of examples/systems, which the build embeds. Each is known by its file's name, without ".json".
#pragma once

#include <span>
#include <string_view>

namespace hwfs::device {

struct BuiltInSystem {
  std::string_view name;
  std::string_view text;  // For SystemReader::read_json.
};

// In order of name.
std::span<const BuiltInSystem> built_in_systems();

// Null if there is none of that name.
const BuiltInSystem* find_built_in_system(std::string_view name);

}  // namespace hwfs::device
