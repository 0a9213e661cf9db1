#include "device/system/description.h"

namespace hwfs::device {

const std::map<std::string, std::string_view>& built_in_systems() {
  static const std::map<std::string, std::string_view> systems = {
#include "built_in_systems.inc"
  };
  return systems;
}

}  // namespace hwfs::device
