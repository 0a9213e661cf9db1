#include <cstdio>
#include <filesystem>

#include "core/cli/output.h"
#include "device/base/scratch_file.h"
#include "device/base/size.h"
#include "device/base/text.h"
#include "tools/compare/comparison.h"
#include "tools/compare/reports.h"
#include "tools/hwfs/subcommands.h"

namespace hwfs::tools {
namespace {

struct CompareOptions {
  std::optional<std::string> device;
  bool force = false;
  bool json = false;
  std::optional<std::string> html;
  std::optional<std::string> scratch;
  std::optional<std::string> rounds;
  std::optional<std::string> size;
  std::optional<std::string> transactions;
  std::optional<std::string> tree;
  std::vector<std::string> workloads;
  std::vector<std::string> contenders;
  std::vector<std::string> added_names;
  std::vector<std::string> format_commands;
  std::vector<std::string> mount_commands;
};

std::vector<std::string> names_in(const std::vector<std::string>& lists) {
  std::vector<std::string> names;
  for (const std::string& list : lists) {
    for (const std::string_view name : split(list, ',')) names.emplace_back(name);
  }
  return names;
}

compare::Settings settings_from(const CompareOptions& options) {
  compare::Settings settings{.hwfs_directory = std::filesystem::canonical("/proc/self/exe").parent_path(),
                             .device = options.device,
                             .force = options.force,
                             .tree = options.tree,
                             .workloads = names_in(options.workloads),
                             .contenders = names_in(options.contenders)};
  settings.scratch = options.scratch.value_or(scratch_directory());
  if (options.rounds) settings.rounds = parse_number(*options.rounds, 1000, "--rounds");
  if (options.size) settings.file_bytes = parse_size(*options.size);
  if (options.transactions) settings.transactions = parse_number(*options.transactions, 100'000, "--transactions");

  const size_t added = options.added_names.size();
  if (options.format_commands.size() != added || options.mount_commands.size() != added) {
    refuse(EINVAL, "each --add NAME needs one --format COMMAND and one --mount COMMAND");
  }
  for (size_t i = 0; i < added; ++i) {
    settings.added.push_back({options.added_names[i], options.format_commands[i], options.mount_commands[i]});
  }
  return settings;
}

int run_compare(const CompareOptions& options) {
  const compare::Settings settings = settings_from(options);
  if (options.html) report::check_can_save(*options.html);
  const compare::Results results =
      compare::run_comparison(settings, [](const std::string& line) { print_message("hwfs", line); });
  if (options.json) {
    std::puts(compare::json_report(results).c_str());
  } else {
    for (const std::string& line : compare::text_report(results)) print_line(line);
  }
  if (options.html) compare::html_report(results).save(*options.html);
  return results.succeeded() ? 0 : 1;
}

}  // namespace

void add_compare(Command parent) {
  Command command = parent.subcommand("compare", "Measure HWFS beside ext2 and other file systems",
                                      "hwfs compare --size 256M --rounds 3 --html compare.html");
  auto& options = command.on_run(run_compare);
  command.option("--device", "DEVICE", options.device,
                 "Run on this image or block device, and erase it;\nor on new copies of a model, such as ssd:");
  command.flag("--force", options.force, "Erase the device even if it holds data");
  command.flag("--json", options.json, "Print JSON instead of tables");
  command.option("--html", "FILE", options.html, "Also write a page of charts");
  command.option("--scratch", "DIR", options.scratch, "Where to work (default: $TMPDIR, or /var/tmp)");
  command.option("--rounds", "N", options.rounds, "How often to measure each (default: 5)");
  command.option("--size", "SIZE", options.size, "The large file's size (default: 1G)");
  command.option("--transactions", "N", options.transactions,
                 "SQLite transactions; scales parallel-fsync and mail too (default: 1000)");
  command.option("--tree", "DIR", options.tree, fmt::format("The tree to untar (default: {})", compare::kDefaultTree));
  command.repeated_option("--workloads", "NAME,...", options.workloads,
                          "Only these: main (the first seven), seq-write, seq-read, rand-read-64k,\n"
                          "rand-write-64k, untar, read-tree, remove-tree, rand-read-4k,\n"
                          "rand-write-4k, append-4k, readers-writer, git-status, aged-read, sqlite,\n"
                          "direct-seq-write, direct-rand-read, direct-rand-write, parallel-fsync,\n"
                          "mail");
  command.repeated_option("--contenders", "NAME,...", options.contenders,
                          "Only these, and any added: hwfs, ext2, ext4, btrfs, fuse2fs, ntfs-3g");
  command.repeated_option("--add", "NAME", options.added_names, "Add a contender, with a --format and a --mount");
  command.repeated_option("--format", "COMMAND", options.format_commands, R"(A shell command that formats "$IMAGE")");
  command.repeated_option("--mount", "COMMAND", options.mount_commands,
                          R"(A shell command that mounts "$IMAGE" on "$DIR")");
}

}  // namespace hwfs::tools
