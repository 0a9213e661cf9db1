// hwfs stats: what a live mount's engine and device have done.
#include <cstdio>
#include <nlohmann/json.hpp>

#include "core/base/error.h"
#include "core/base/size.h"
#include "tools/common/mount_status.h"
#include "tools/common/output.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

using Json = nlohmann::ordered_json;

struct Arguments {
  std::string directory;
  bool json = false;
};

Json ask(const std::string& directory) {
  const std::optional<std::string> text = read_mount_status(directory);
  if (!text && errno == ENOTCONN) refuse(errno, "the daemon of {} has died; clear it with 'hwfs umount'", directory);
  if (!text && errno != ENODATA && errno != ENOTSUP) refuse(errno, "cannot ask {}: {}", directory, errno_text(errno));
  Json status = Json::parse(text.value_or(""), nullptr, false);
  if (!status.contains("device")) {
    refuse(EINVAL, "{} is not the mount point of an HWFS volume; 'findmnt -t fuse.hwfs' lists those", directory);
  }
  return status;
}

std::string show(const std::string& group, const std::string& key, const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (key == "use") return fmt::format("{:.1f}%", 100 * value.get<double>());
  if (value.is_number_float()) return fmt::format("{:.3f}", value.get<double>());
  const bool is_size = group == "bytes" || key.find("bytes") != std::string::npos;
  return is_size ? format_size(value.get<uint64_t>()) : value.dump();
}

std::string heading(const std::string& key, size_t depth) {
  std::string text = std::string(2 * depth, ' ') + key;
  std::ranges::replace(text, '_', ' ');
  return text;
}

// Most commands and states are never used, so those are left out.
void print_group(const std::string& name, const Json& group, size_t depth) {
  constexpr size_t kValueColumn = 32;
  print_line(heading(name, depth));
  for (const auto& [key, value] : group.items()) {
    if (value.is_array()) {
      for (size_t i = 0; i < value.size(); ++i) print_group(fmt::format("member {}", i + 1), value[i], depth + 1);
    } else if (value.is_object()) {
      print_group(key, value, depth + 1);
    } else if (value != 0 || (name != "commands" && name != "cycles")) {
      print_line(fmt::format("{:<{}} {}", heading(key, depth + 1), kValueColumn, show(name, key, value)));
    }
  }
}

int show_stats(const Arguments& arguments) {
  const Json status = ask(arguments.directory);
  if (arguments.json) {
    std::puts(status.dump(2, ' ', true).c_str());
    return 0;
  }
  for (const char* part : {"engine", "device"}) print_group(part, status.at(part), 0);
  if (const double missed = status.at("device").value("missed_seconds", 0.0); missed > 0) {
    print_line(fmt::format(
        "This computer has not kept pace with the model: timings on the mount are {:.1f} s too long.", missed));
  }
  return 0;
}

}  // namespace

void add_stats(Command parent) {
  const auto arguments = std::make_shared<Arguments>();
  Command command = parent.subcommand("stats", "Show what a mount's engine and device have done", "hwfs stats ~/mnt");
  command.argument("DIR", arguments->directory, "The mount point");
  command.flag("--json", arguments->json, "Print one JSON object");
  command.on_run([arguments] { return show_stats(*arguments); });
}

}  // namespace hwfs::tools
