#include "device/system/built_in.h"

#include <algorithm>
#include <array>

namespace hwfs::device {

std::span<const BuiltInSystem> built_in_systems() {
  static constexpr auto kSystems = std::to_array<BuiltInSystem>({
#include "built_in_systems.inc"
  });
  return kSystems;
}

const BuiltInSystem* find_built_in_system(std::string_view name) {
  const auto systems = built_in_systems();
  const auto found = std::ranges::find(systems, name, &BuiltInSystem::name);
  return found == systems.end() ? nullptr : &*found;
}

}  // namespace hwfs::device
