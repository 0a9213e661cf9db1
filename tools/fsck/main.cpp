// fsck.hwfs: checks a volume, and repairs it.
#include <unistd.h>

#include "core/check/undo.h"
#include "tools/common/command_line.h"
#include "tools/common/open_volume.h"
#include "tools/common/output.h"
#include "tools/fsck/reports.h"

namespace hwfs::tools {
namespace {

// As fsck(8) has them.
constexpr int kExitClean = 0;
constexpr int kExitRepaired = 1;
constexpr int kExitProblemsLeft = 4;
constexpr int kExitCannotCheck = 8;
constexpr int kExitUsage = 16;

struct Arguments {
  std::string device;
  bool read_only = false;
  bool safe_only = false;
  bool yes = false;
  bool force = false;
  bool json = false;
  bool progress = false;
  std::optional<std::string> undo;
  std::optional<std::string> apply_undo;
};

std::string_view conflict_in(const Arguments& arguments) {
  const auto modes = std::ranges::count(std::array{arguments.read_only, arguments.safe_only, arguments.yes}, true);
  if (modes > 1) return "give only one of -n, -p (or -a) and -y";
  if (arguments.undo && arguments.read_only) return "-n changes nothing, so it takes no --undo";
  if (arguments.apply_undo && (modes > 0 || arguments.undo || arguments.json))
    return "--apply-undo takes no option but -f";
  return {};
}

// Like `on_device`, but without its advice to run this program.
template <class Work>
auto naming_device(const Arguments& arguments, Work work) {
  try {
    return work();
  } catch (const Error& error) {
    refuse(error.code(), "{}: {}", arguments.device, error.what());
  }
}

check::RepairReport repair(device::Device& device, const Arguments& arguments) {
  check::RepairOptions options{.force = arguments.force, .progress = progress_meter(arguments.progress)};
  options.consent = [&](const check::FaultKind& kind, std::span<const check::Problem> problems) {
    if (arguments.safe_only) return kind.is_safe;
    return arguments.yes || (isatty(STDIN_FILENO) != 0 && ask(kind, problems));
  };
  if (!arguments.undo) return check::repair_volume(device, options);
  check::UndoRecorder recorder(device, *arguments.undo);
  try {
    check::RepairReport report = check::repair_volume(recorder, options);
    recorder.finish();
    return report;
  } catch (const Error& error) {
    if (recorder.failure().empty()) throw;
    refuse(error.code(), "{}", recorder.failure());
  }
}

std::string advice_for(const Arguments& arguments, const check::RepairReport& report) {
  if (arguments.read_only) return "nothing was changed; to repair, run with -f -y";
  if (report.needs_room)
    return fmt::format("{}; mount the volume, remove some files, and run this again", report.obstacle);
  if (!report.obstacle.empty())
    return fmt::format("the repair cannot go on, as {}; restore from a backup", report.obstacle);
  return "to repair, run with -y, or answer yes on a terminal";
}

int run(const Arguments& arguments) {
  const auto device = open_formatted(
      arguments.device, {.access = arguments.read_only ? device::Access::read_only : device::Access::read_write});
  if (arguments.apply_undo) {
    const uint64_t pages =
        naming_device(arguments, [&] { return check::apply_undo(*device, *arguments.apply_undo, arguments.force); });
    print_line(fmt::format("{}: put back {} pages from {}", arguments.device, pages, *arguments.apply_undo));
    return kExitClean;
  }
  const check::RepairReport report = naming_device(arguments, [&]() -> check::RepairReport {
    if (!arguments.read_only) return repair(*device, arguments);
    return {.after = check::check_volume(*device, progress_meter(arguments.progress))};
  });
  int exit_code = report.repaired.empty() ? kExitClean : kExitRepaired;
  if (!report.is_clean()) exit_code = kExitProblemsLeft;
  if (arguments.json) {
    print_json_report(arguments.device, report, exit_code);
  } else {
    print_report(arguments.device, report, advice_for(arguments, report));
  }
  return exit_code;
}

}  // namespace
}  // namespace hwfs::tools

int main(int argc, char** argv) {
  using namespace hwfs::tools;
  Arguments arguments;
  Program program("fsck.hwfs",
                  "Check and repair an HWFS volume. On a terminal it asks before it repairs. Exits 0 if the volume is "
                  "clean, 1 if it was repaired, 4 if problems are left, 8 if it cannot be checked, 16 for bad usage.",
                  "fsck.hwfs -f -y --undo disk.undo disk.img", {.usage = kExitUsage, .failure = kExitCannotCheck});
  Command command = program.command();
  command.argument("DEVICE", arguments.device, kDeviceHelp);
  command.flag("-n", arguments.read_only, "Check everything, and change nothing");
  command.flag("-p,-a", arguments.safe_only, "Make only the repairs that give up nothing, without asking");
  command.flag("-y", arguments.yes, "Make every repair, without asking");
  command.flag("-f", arguments.force, "Check even a volume that is marked clean (-n always does)");
  command.flag("--json", arguments.json, "Print one JSON object");
  command.flag("--progress", arguments.progress, "Show progress on standard error, as a long run on a terminal does");
  command.option("--undo", "FILE", arguments.undo, "Save what the repair writes over in this new file");
  command.option("--apply-undo", "FILE", arguments.apply_undo, "Put the device back as it was before that repair");
  command.on_run([&] {
    if (conflict_in(arguments).empty()) return run(arguments);
    print_message("fsck.hwfs", fmt::format("{}; see 'fsck.hwfs --help'", conflict_in(arguments)));
    return kExitUsage;
  });
  return program.run(argc, argv);
}
