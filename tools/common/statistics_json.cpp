#include "tools/common/statistics_json.h"

#include <nlohmann/json.hpp>

#include "core/base/text.h"

namespace hwfs::tools {
namespace {

using Json = nlohmann::ordered_json;

Json describe(const device::Statistics& statistics) {
  Json described;
  for (const auto& [key, value] : statistics.values) {
    Json* place = &described;
    for (const std::string_view part : split(key, '.')) place = &(*place)[std::string(part)];
    std::visit([place](const auto& plain) { *place = plain; }, value);
  }
  for (const device::Statistics& member : statistics.members) described["members"].push_back(describe(member));
  return described;
}

}  // namespace

std::string statistics_json(const device::Statistics& statistics) {
  return describe(statistics).dump(-1, ' ', true, Json::error_handler_t::replace);
}

}  // namespace hwfs::tools
