// hwfs info: what a volume is, or where one of its files lies.
#include <cstdio>

#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "device/base/size.h"
#include "tools/hwfs/members.h"
#include "tools/hwfs/run_task.h"
#include "tools/hwfs/subcommands.h"
#include "tools/report/table.h"

namespace hwfs::tools {
namespace {

struct InfoArguments {
  std::string volume;
  std::optional<std::string> path;
  bool json = false;
};

std::string text_of(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (value.is_null() || value.empty()) return "none";
  if (!value.is_array()) return json_line(value);
  std::string list;
  for (const Json& item : value) list += (list.empty() ? "" : " ") + json_line(item);
  return list;
}

void print_extents(const Json& extents) {
  report::Table table{{"file block", "blocks", "first block", "volume offset", "state"}, {}, 0};
  for (const Json& extent : extents)
    std::ranges::transform(extent, std::back_inserter(table.rows.emplace_back()), text_of);
  print_line("extents:");
  for (const std::string& line : text_lines(table)) print_line("  " + line);
}

void print_facts(const Json& facts) {
  for (const auto& [key, value] : facts.items()) {
    if (value.is_null()) continue;
    if (key == "runs" && !value.empty()) return print_extents(value);
    if (key == "damaged_files" || key == "members") {
      for (const Json& item : value) {
        print_line(key == "members" ? fmt::format("{:<24}{}", "member:", describe_member(item))
                                    : fmt::format("{:<24}{}", "damaged file:", text_of(item)));
      }
      continue;
    }
    std::string heading = key;
    std::string text = text_of(value);
    if (key.ends_with("_bytes")) {
      heading = key == "block_bytes" ? "block size" : key.substr(0, key.rfind('_'));
      text = format_size(value.get<uint64_t>());
    }
    if (const size_t run = heading.find("run"); run != std::string::npos) heading.replace(run, 3, "extent");
    std::ranges::replace(heading, '_', ' ');
    print_line(fmt::format("{:<24}{}", heading + ":", text));
  }
}

Json gather_facts(const InfoArguments& arguments) {
  const bool is_mounted = is_mount_directory(arguments.volume);
  try {
    Json facts = run_task(arguments.volume, "info", arguments_of(arguments.path));
    if (is_mounted && !arguments.path) facts["state"] = "mounted";
    return facts;
  } catch (const Error& error) {
    const bool may_be_member = !is_mounted && !arguments.path && (error.code() == EINVAL || error.code() == EBUSY);
    Json membership = may_be_member ? find_membership(arguments.volume) : Json();
    if (membership.is_null()) throw;
    return membership;
  }
}

int show_info(const InfoArguments& arguments) {
  const std::string& volume = arguments.volume;
  Json facts = gather_facts(arguments);
  int status = 0;
  for (const auto& [key, kind] : {std::pair("damage", ErrorKind::damage), std::pair("failure", ErrorKind::io)}) {
    if (!facts.contains(key)) continue;
    print_message("hwfs", about_device(volume, {kind, EIO, "fragmentation: " + text_of(facts[key])}).what());
    facts.erase(key);
    status = 1;
  }
  if (arguments.json) {
    std::puts(indented_json(facts).c_str());
  } else {
    print_facts(facts);
  }
  return status;
}

}  // namespace

void add_info(Command parent) {
  Command command = parent.subcommand("info", "Describe a volume, or one of its files", "hwfs info disk.img --json");
  auto& arguments = command.on_run(show_info);
  command.argument("VOLUME", arguments.volume, kVolumeHelp);
  command.optional_argument("PATH", arguments.path, "A file on the volume");
  command.flag("--json", arguments.json, "Print one JSON object");
}

}  // namespace hwfs::tools
