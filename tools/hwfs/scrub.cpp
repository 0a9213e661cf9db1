// hwfs scrub: verifies every copy of every used block, and repairs what it can.
#include <cstdio>

#include "core/cli/output.h"
#include "device/base/size.h"
#include "device/base/text.h"
#include "tools/hwfs/members.h"
#include "tools/hwfs/run_task.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct ScrubArguments {
  std::string volume;
  bool json = false;
  bool progress = false;
};

void print_scrub(const std::string& volume, const Json& result, bool is_whole) {
  const auto& files = result.at("damaged_files");
  const auto& structures = result.at("damaged_structures");
  for (const auto& path : files) print_line("damaged: " + path.get<std::string>());
  for (const auto& structure : structures) print_line("damaged structure: " + structure.get<std::string>());
  uint64_t unchecked = 0;
  for (const auto& member : result.at("members")) {
    if (member.contains("mirror")) print_line("member: " + describe_member(member));
    if (member.at("state") != "in sync") ++unchecked;
  }
  print_line(fmt::format("Scrubbed {}: {} checked, {} repaired, {}", volume, format_size(result.at("checked_bytes")),
                         counted(result.at("repaired_blocks"), "block"),
                         is_whole ? "no damage left" : counted(files.size(), "damaged file")));
  if (unchecked > 0) {
    print_message("hwfs",
                  fmt::format("{} not in sync, so there are fewer copies than there should be; see 'hwfs replace'",
                              counted(unchecked, "member is", "members are")));
  }
  if (result.at("has_checksums") == false)
    print_line("A classic volume has no checksums, so this shows only which blocks can be read.");
  if (result.at("bad_copies") != 0) {
    print_line(fmt::format("{} left beside good ones: {}.", counted(result.at("bad_copies"), "bad copy", "bad copies"),
                           result.at("writable") == true
                               ? "the device refused the repair, so replace it"
                               : "the volume is read-only, so scrub it where it can be written"));
  }
  if (!files.empty()) {
    print_line("Restore those files, or save what is left of them with 'hwfs get --salvage'.");
    print_line("A damaged directory needs 'fsck.hwfs -f -y' on the unmounted device.");
  }
  if (!structures.empty()) {
    print_line("To repair the structures, run 'fsck.hwfs -f -y' on the unmounted device.");
  } else if (is_whole && !result.at("error").is_null()) {
    print_line("It is still marked as in error; 'fsck.hwfs -p' on the unmounted device clears that.");
  }
}

int scrub(const ScrubArguments& arguments) {
  const auto result = run_task(arguments.volume, "scrub", {},
                               arguments.progress ? ProgressBar::When::always : ProgressBar::When::on_terminal);
  const bool is_whole =
      result.at("damaged_files").empty() && result.at("damaged_structures").empty() && result.at("bad_copies") == 0;
  if (arguments.json) {
    std::puts(indented_json(result).c_str());
  } else {
    print_scrub(arguments.volume, result, is_whole);
  }
  return is_whole ? 0 : 1;
}

}  // namespace

void add_scrub(Command parent) {
  Command command =
      parent.subcommand("scrub", "Verify every copy of every used block, and repair the bad ones", "hwfs scrub ~/mnt");
  auto& arguments = command.on_run(scrub);
  command.argument("VOLUME", arguments.volume, kVolumeHelp);
  command.flag("--json", arguments.json, "Print one JSON object");
  command.flag("--progress", arguments.progress, "Show progress on standard error, as a long run on a terminal does");
}

}  // namespace hwfs::tools
