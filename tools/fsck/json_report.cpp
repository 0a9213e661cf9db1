#include <cstdio>

#include "core/cli/json.h"
#include "device/base/text.h"
#include "tools/fsck/reports.h"

namespace hwfs::tools {
namespace {

Json json_of(const std::string& text) { return printable(text); }

Json json_of(const check::Problem& problem) {
  Json object = {{"kind", check::fault_name(problem.fault)}, {"detail", json_of(problem.detail)}};
  if (problem.slot != SlotNumber::none) object["slot"] = raw(problem.slot);
  if (!problem.path.empty()) object["path"] = json_of(problem.path);
  if (problem.length_bytes > 0) {
    object["offset_bytes"] = problem.offset_bytes;
    object["length_bytes"] = problem.length_bytes;
  }
  return object;
}

template <class Item>
Json json_of(const std::vector<Item>& items) {
  Json array = Json::array();
  for (const Item& item : items) array.push_back(json_of(item));
  return array;
}

}  // namespace

void print_json_report(const std::string& device_name, const check::RepairReport& report, int exit_code) {
  const check::Report& after = report.after;
  Json object = {{"version", 1},
                 {"device", json_of(device_name)},
                 {"exit_code", exit_code},
                 {"checked", !report.skipped},
                 {"clean", after.is_clean()},
                 {"problems", json_of(after.problems)},
                 {"repaired", json_of(report.repaired)},
                 {"lost", json_of(report.losses)},
                 {"unverified", json_of(after.unverified)},
                 {"changes", json_of(report.changes)},
                 {"lost_ranges", json_of(after.lost_ranges)},
                 {"notes", json_of(after.notes)}};
  if (!report.obstacle.empty()) object["obstacle"] = json_of(report.obstacle);
  if (after.used_blocks > 0) {
    object["files"] = after.file_count;
    object["used_blocks"] = after.used_blocks;
    object["total_blocks"] = after.total_blocks;
  }
  std::puts(indented_json(object, NonAscii::kept).c_str());
}

}  // namespace hwfs::tools
