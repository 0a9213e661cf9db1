#include "core/cli/json.h"

#include "device/base/text.h"

namespace hwfs {

Json parse_json(std::string_view text) { return Json::parse(text); }

Json try_parse_json(std::string_view text) { return Json::parse(text, nullptr, false); }

std::string json_line(const Json& json) { return json.dump(-1, ' ', true, Json::error_handler_t::replace); }

std::string indented_json(const Json& json, NonAscii letters) {
  return json.dump(2, ' ', letters == NonAscii::escaped, Json::error_handler_t::replace);
}

Json statistics_json(const device::Statistics& statistics) {
  Json described;
  for (const auto& [key, value] : statistics.values) {
    Json* place = &described;
    for (const std::string_view part : split(key, '.')) place = &(*place)[std::string(part)];
    std::visit([place](const auto& plain) { *place = plain; }, value);
  }
  for (const device::Statistics& member : statistics.members) described["members"].push_back(statistics_json(member));
  return described;
}

}  // namespace hwfs
