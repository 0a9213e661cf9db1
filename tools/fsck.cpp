// fsck.hwfs: checks a volume.
#include "core/check/check.h"
#include "tools/common/command_line.h"
#include "tools/common/open_volume.h"
#include "tools/common/output.h"

namespace hwfs::tools {
namespace {

// As fsck(8) has them.
constexpr int kExitClean = 0;
constexpr int kExitProblemsLeft = 4;
constexpr int kExitCannotCheck = 8;
constexpr int kExitUsage = 16;

int check_device(const std::string& name) {
  const auto device = open_formatted(name, {.access = device::Access::read_only});
  const check::Report report = on_device(name, [&] { return check::check_volume(*device); });
  for (const std::string& note : report.notes) print_line(fmt::format("{}: note: {}", name, note));
  for (const check::Problem& lost : report.lost_ranges)
    print_line(fmt::format("{}: note: {}", name, check::describe(lost)));
  for (const check::Problem& problem : report.problems)
    print_line(fmt::format("{}: {}", name, check::describe(problem)));
  if (report.is_clean()) {
    print_line(fmt::format("{}: clean, {} files, {}/{} blocks", name, report.file_count, report.used_blocks,
                           report.total_blocks));
    return kExitClean;
  }
  const size_t count = report.problems.size();
  print_line(fmt::format("{}: {} problem{} found; nothing was changed", name, count, count == 1 ? "" : "s"));
  return kExitProblemsLeft;
}

}  // namespace
}  // namespace hwfs::tools

int main(int argc, char** argv) {
  using namespace hwfs::tools;
  std::string device;
  bool read_only = false;
  bool force = false;
  Program program("fsck.hwfs",
                  "Check every structure and checksum of an HWFS volume. Exits 0 if it is clean, 4 if not.",
                  "fsck.hwfs -n disk.img", {.usage = kExitUsage, .failure = kExitCannotCheck});
  Command command = program.command();
  command.argument("DEVICE", device, kDeviceHelp);
  command.flag("-n", read_only, "Change nothing (the only mode there is)");
  command.flag("-f", force, "Check even a volume that is marked clean (-n always does)");
  command.on_run([&] { return check_device(device); });
  return program.run(argc, argv);
}
