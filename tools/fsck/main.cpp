// fsck.hwfs: checks a volume, and repairs it.
#include <unistd.h>

#include "core/check/undo.h"
#include "core/cli/command_line.h"
#include "core/cli/open_volume.h"
#include "core/cli/output.h"
#include "device/raid/mirror_status.h"
#include "tools/fsck/reports.h"
#include "tools/fsck/wiped_members.h"

namespace hwfs::tools {
namespace {

// The exit codes of fsck(8).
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
  bool verbose = false;
  bool interactive = false;
  std::optional<std::string> progress_descriptor;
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

bool consents(const Arguments& arguments, const check::FaultKind& kind, std::span<const check::Problem> problems) {
  if (arguments.safe_only) return kind.is_safe;
  return arguments.yes || (isatty(STDIN_FILENO) != 0 && ask(kind, problems));
}

// A member of a mirror that fsck does not read, but that may have what a repair would give up.
std::optional<std::string> lagging_member(device::Device& device) {
  using device::raid::MemberState;
  for (const device::raid::MirrorStatus& mirror : device::raid::mirror_status(device)) {
    for (const device::raid::MemberStatus& member : mirror.members) {
      if (member.state == MemberState::stale || member.state == MemberState::rebuilding) return member.name;
    }
  }
  return std::nullopt;
}

check::RepairReport repair(device::Device& device, const Arguments& arguments) {
  check::RepairOptions options{.force = arguments.force,
                               .checks_metadata = !arguments.safe_only,
                               .progress = progress_meter(arguments.progress)};
  options.consent = [&](const check::FaultKind& kind, std::span<const check::Problem> problems) {
    return (kind.is_safe || !lagging_member(device)) && consents(arguments, kind, problems);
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

std::string advice_for(const Arguments& arguments, const check::RepairReport& report,
                       const std::optional<std::string>& lagging) {
  if (lagging) {
    return fmt::format(
        "{} is not in sync, but may have what a repair would give up; run 'hwfs scrub' first, or name the other "
        "members alone, with ,degraded=on",
        *lagging);
  }
  if (arguments.read_only) {
    const bool can_salvage = report.after.has(check::Fault::data) || report.after.has(check::Fault::pointer_chain);
    return fmt::format(
        "nothing was changed; {}to repair, run with -f -y",
        can_salvage ? "a repair drops damaged blocks, so first save what is left of them with 'hwfs get --salvage'; "
                    : "");
  }
  if (report.needs_room)
    return fmt::format("{}; mount the volume, remove some files, and run this again", report.obstacle);
  if (!report.obstacle.empty())
    return fmt::format("the repair cannot go on, as {}; restore from a backup", report.obstacle);
  return "to repair, run with -y, or answer yes on a terminal";
}

int print_outcome(const Arguments& arguments, const check::RepairReport& report,
                  const std::optional<std::string>& lagging = {}) {
  int exit_code = report.repaired.empty() ? kExitClean : kExitRepaired;
  if (!report.is_clean()) exit_code = kExitProblemsLeft;
  if (arguments.json) {
    print_json_report(arguments.device, report, exit_code);
  } else {
    print_report(arguments.device, report, advice_for(arguments, report, lagging), arguments.verbose);
  }
  return exit_code;
}

void note_absent_members(device::Device& device, check::RepairReport& report) {
  for (const device::raid::MirrorStatus& mirror : device::raid::mirror_status(device)) {
    for (const device::raid::MemberStatus& member : mirror.members) {
      if (member.state != device::raid::MemberState::in_sync)
        report.after.notes.push_back("one member was not checked: " + describe(member));
    }
  }
}

int run(Arguments arguments) {
  const auto open = [&] {
    return open_formatted(arguments.device,
                          {.access = arguments.read_only ? device::Access::read_only : device::Access::read_write});
  };
  std::unique_ptr<device::Device> device;
  std::optional<check::Problem> of_array;
  try {
    device = open();
  } catch (const Error& error) {
    const auto found = error.code() == EINVAL && !arguments.apply_undo
                           ? examine_without_member_labels(arguments.device, progress_meter(arguments.progress))
                           : std::nullopt;
    if (!found) throw;
    of_array = found->after.problems[0];
    if (arguments.read_only || !consents(arguments, kind_of(of_array->fault), {&*of_array, 1}))
      return print_outcome(arguments, *found);
    restore_member_labels(arguments.device);
    arguments.force = true;
    device = open();
  }
  if (arguments.apply_undo) {
    const uint64_t pages =
        naming_device(arguments, [&] { return check::apply_undo(*device, *arguments.apply_undo, arguments.force); });
    print_line(fmt::format("{}: put back {} pages from {}", arguments.device, pages, *arguments.apply_undo));
    return kExitClean;
  }
  check::RepairReport report = naming_device(arguments, [&]() -> check::RepairReport {
    if (!arguments.read_only) return repair(*device, arguments);
    return check::diagnose_volume(*device, progress_meter(arguments.progress));
  });
  if (of_array) report.repaired.insert(report.repaired.begin(), *of_array);
  note_absent_members(*device, report);
  return print_outcome(arguments, report, lagging_member(*device));
}

}  // namespace
}  // namespace hwfs::tools

int main(int argc, char** argv) {
  using namespace hwfs;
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
  command.flag("-f", arguments.force, "Check all of a volume that is marked clean (-n always does)");
  command.flag("--json", arguments.json, "Print one JSON object");
  command.flag("--progress", arguments.progress, "Show progress on standard error, as a long run on a terminal does");
  command.flag("-v", arguments.verbose, "List every problem and change, instead of summing them up");
  command.flag("-r", arguments.interactive, "Accepted for fsck(8): asking is the default");
  command.option("-C", "FD", arguments.progress_descriptor, "Accepted for fsck(8); -C 0 is --progress");
  command.option("--undo", "FILE", arguments.undo, "Save what the repair writes over in this new file");
  command.option("--apply-undo", "FILE", arguments.apply_undo, "Put the device back as it was before that repair");
  command.on_run([&] {
    if (arguments.progress_descriptor == "0") arguments.progress = true;
    if (conflict_in(arguments).empty()) return run(arguments);
    print_message("fsck.hwfs", fmt::format("{}; see 'fsck.hwfs --help'", conflict_in(arguments)));
    return kExitUsage;
  });
  return program.run(argc, argv);
}
