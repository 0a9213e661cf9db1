// hwfs stats: what a live mount's engine and device have done.
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <thread>

#include "core/cli/json.h"
#include "core/cli/mount_status.h"
#include "core/cli/output.h"
#include "device/base/error.h"
#include "device/base/parse.h"
#include "device/base/size.h"
#include "device/base/steady_clock.h"
#include "device/statistics.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct StatsArguments {
  std::string directory;
  std::optional<std::string> seconds;
  std::optional<std::string> count;
  bool json = false;
};

// `text` and errno are as read_mount_status left them.
Json parse_status(const std::string& directory, const std::optional<std::string>& text) {
  if (!text && errno == ENOTCONN) refuse(errno, "the daemon of {} has died; clear it with 'hwfs umount'", directory);
  if (!text && errno != ENODATA && errno != ENOTSUP) refuse(errno, "cannot ask {}: {}", directory, errno_text(errno));
  Json status = try_parse_json(text.value_or(""));
  if (!status.contains("device")) {
    refuse(EINVAL, "{} is not the mount point of an HWFS volume; 'findmnt -t fuse.hwfs' lists those", directory);
  }
  return status;
}

Json ask(const std::string& directory) { return parse_status(directory, read_mount_status(directory)); }

std::string show(const std::string& group, const std::string& key, const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (key == "use") return fmt::format("{:.1f}%", 100 * value.get<double>());
  if (value.is_number_float()) return fmt::format("{:.3f}", value.get<double>());
  const bool is_size = group == "bytes" || key.find("bytes") != std::string::npos;
  return is_size ? format_size(value.get<uint64_t>()) : json_line(value);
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

// The columns are those of iostat -x, where it has them.
Json rates_between(const Json& before, const Json& after, double seconds) {
  const auto rise = [&](const std::string& path) {
    const Json::json_pointer place(path);
    return after.at(place).get<double>() - before.at(place).get<double>();
  };
  const auto time_ms = [&](const char* operation) { return rise(fmt::format("/ended/{}/ns", operation)) / 1e6; };
  const auto await_ms = [&](const char* operation) {
    return device::share(time_ms(operation), rise(fmt::format("/ended/{}/requests", operation)));
  };
  const double all_ms = time_ms("read") + time_ms("write") + time_ms("flush") + time_ms("discard");
  return {{"reads_per_second", rise("/reads") / seconds},
          {"read_mib_per_second", rise("/read_bytes") / kMiB / seconds},
          {"read_latency_ms", await_ms("read")},
          {"writes_per_second", rise("/writes") / seconds},
          {"written_mib_per_second", rise("/written_bytes") / kMiB / seconds},
          {"write_latency_ms", await_ms("write")},
          {"flushes_per_second", rise("/flushes") / seconds},
          {"flush_latency_ms", await_ms("flush")},
          {"queue_depth", all_ms / 1e3 / seconds},
          {"busy_percent", std::min(100.0, rise("/ended/busy_ns") / 1e7 / seconds)},
          {"errors", static_cast<uint64_t>(rise("/ended/failed") + rise("/health/checksum_failures"))}};
}

void print_rates(const Json& rates, bool with_headings) {
  struct Column {
    const char* heading;
    int width, decimals;
  };
  constexpr std::array<Column, 11> kColumns = {{{"r/s", 6, 0},
                                                {"rMB/s", 6, 1},
                                                {"r_await", 7, 2},
                                                {"w/s", 6, 0},
                                                {"wMB/s", 6, 1},
                                                {"w_await", 7, 2},
                                                {"f/s", 5, 0},
                                                {"f_await", 7, 2},
                                                {"aqu-sz", 6, 2},
                                                {"%util", 5, 1},
                                                {"errors", 6, 0}}};
  std::string headings, values;
  auto rate = rates.begin();
  for (const auto& [heading, width, decimals] : kColumns) {
    headings += fmt::format(" {:>{}}", heading, width);
    values += fmt::format(" {:{}.{}f}", (rate++)->get<double>(), width, decimals);
  }
  if (with_headings) print_line(headings);
  print_line(values);
}

SteadyClock::duration parse_interval(const std::string& text) {
  const double seconds = to_number<double>(text).value_or(0);
  if (!std::isfinite(seconds) || seconds < 0.01 || seconds > 86400)
    refuse(EINVAL, "'{}' is no interval; give SECONDS from 0.01 to 86400", text);
  return duration_cast<SteadyClock::duration>(std::chrono::duration<double>(seconds));
}

// It ends with the mount, or when nobody reads its output.
int watch_rates(const StatsArguments& arguments, SteadyClock::duration interval) {
  constexpr uint64_t kLinesOnAScreen = 22;
  const uint64_t lines = arguments.count ? parse_number(*arguments.count, UINT64_MAX, "COUNT") : UINT64_MAX;
  Json before = ask(arguments.directory);
  if (!before.contains("health"))
    refuse(ENOTSUP, "the daemon of {} is too old to time its requests; mount it again", arguments.directory);
  SteadyClock::time_point asked_at = SteadyClock::now();
  for (uint64_t line = 0; line < lines && !is_output_broken(); ++line) {
    std::this_thread::sleep_until(asked_at + interval);
    const std::optional<std::string> text = read_mount_status(arguments.directory);
    if (!text && errno != ENOTCONN) break;
    const Json after = parse_status(arguments.directory, text);
    if (after.at("pid") != before.at("pid")) break;
    const SteadyClock::time_point began = std::exchange(asked_at, SteadyClock::now());
    const Json rates = rates_between(before, after, std::chrono::duration<double>(asked_at - began).count());
    before = after;
    const bool with_headings = line == 0 || (line % kLinesOnAScreen == 0 && isatty(STDOUT_FILENO) != 0);
    arguments.json ? print_line(json_line(rates)) : print_rates(rates, with_headings);
    std::fflush(stdout);
  }
  return 0;
}

int show_stats(const StatsArguments& arguments) {
  if (arguments.seconds) return watch_rates(arguments, parse_interval(*arguments.seconds));
  const Json status = ask(arguments.directory);
  if (arguments.json) {
    std::puts(indented_json(status).c_str());
    return 0;
  }
  for (const char* part : {"engine", "device", "health"}) {
    if (status.contains(part)) print_group(part, status.at(part), 0);
  }
  if (const double missed = status.at("device").value("missed_seconds", 0.0); missed > 0) {
    print_line(fmt::format(
        "This computer has not kept pace with the model: timings on the mount are {:.1f} s too long.", missed));
  }
  return 0;
}

}  // namespace

void add_stats(Command parent) {
  Command command = parent.subcommand("stats", "Show what a mount's engine and device have done", "hwfs stats ~/mnt");
  auto& arguments = command.on_run(show_stats);
  command.argument("DIR", arguments.directory, "The mount point");
  command.optional_argument("SECONDS", arguments.seconds, "Print a line of rates for each interval of this length");
  command.optional_argument("COUNT", arguments.count, "Stop after so many lines");
  command.flag("--json", arguments.json, "Print one JSON object, or one for each interval");
}

}  // namespace hwfs::tools
