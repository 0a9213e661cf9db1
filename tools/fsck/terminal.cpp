#include <algorithm>
#include <iostream>
#include <map>
#include <memory>
#include <set>

#include "core/cli/output.h"
#include "core/cli/progress.h"
#include "device/base/parse.h"
#include "device/base/text.h"
#include "tools/fsck/reports.h"

namespace hwfs::tools {
namespace {

constexpr size_t kMostProblemsInQuestion = 20;

constexpr size_t kMostOfOneKind = 3;

class ReportPrinter {
 public:
  ReportPrinter(const std::string& device_name, bool verbose) : device_name_(device_name), verbose_(verbose) {}

  void say(std::string_view prefix, const std::string& text) const {
    print_line(fmt::format("{}: {}{}", device_name_, prefix, text));
  }

  // One line for each file, and every file. Returns how many lines that is.
  size_t list_by_file(std::string_view prefix, const std::vector<check::Problem>& losses) const {
    std::map<std::pair<std::string, SlotNumber>, std::vector<const check::Problem*>> files;
    for (const check::Problem& loss : losses) {
      auto& parts = files[{loss.path, loss.slot}];
      if (parts.empty() || parts.back()->detail != loss.detail) parts.push_back(&loss);
    }
    for (const auto& [file, parts] : files) {
      std::string line = check::describe(*parts[0]);
      const size_t shown = verbose_ ? parts.size() : std::min(parts.size(), kMostOfOneKind);
      for (size_t i = 1; i < shown; ++i) line += "; " + parts[i]->detail;
      say(prefix, shown < parts.size() ? fmt::format("{}; and {} more", line, parts.size() - shown) : line);
    }
    return files.size();
  }

  // The first few of each kind, but for those that the losses have told of.
  void sum_up(std::string_view prefix, const std::vector<check::Problem>& problems) const {
    std::map<check::Fault, std::vector<const check::Problem*>> kinds;
    for (const check::Problem& problem : problems) {
      if (verbose_ || !problem.is_loss) kinds[problem.fault].push_back(&problem);
    }
    for (const auto& [fault, all] : kinds) {
      if (verbose_ || all.size() <= kMostOfOneKind) {
        for (const check::Problem* problem : all) say(prefix, check::describe(*problem));
      } else {
        say(prefix, fmt::format("{} problems of the kind '{}', such as: {}", all.size(), check::fault_name(fault),
                                check::describe(*all[0])));
      }
    }
  }

 private:
  const std::string& device_name_;
  bool verbose_;
};

}  // namespace

void print_report(const std::string& device_name, const check::RepairReport& report, std::string_view advice,
                  bool verbose) {
  const ReportPrinter printer(device_name, verbose);
  const check::Report& after = report.after;
  if (report.skipped) {
    for (const std::string& note : after.notes) printer.say("note: ", note);
    return printer.say("", "marked clean, so its data was not checked; use -f to check it all");
  }
  const size_t losses = printer.list_by_file("lost: ", report.losses);
  if (verbose) printer.list_by_file("unverified: ", after.unverified);
  if (!verbose && !after.unverified.empty()) {
    printer.say("unverified: ",
                fmt::format("{} beyond the overwritten range, whose checksums lay in it; -v or --json names them",
                            counted(after.unverified.size(), "file")));
  }
  if (report.moved_files > 0) {
    printer.say("moved: ", fmt::format("{} with no name, to {}; a directory keeps all that is below it",
                                       counted(report.moved_files, "file"), report.lost_and_found));
  }
  for (const std::string& note : after.notes) printer.say("note: ", note);
  printer.sum_up("repaired: ", report.repaired);
  for (const std::string& change : verbose ? report.changes : report.notes) printer.say("note: ", change);
  std::set<std::pair<SlotNumber, std::string>> told;
  for (const check::Problem& loss : report.losses) told.emplace(loss.slot, loss.path);
  std::vector<check::Problem> earlier = after.lost_ranges;
  std::erase_if(earlier,
                [&](const check::Problem& range) { return !verbose && told.contains({range.slot, range.path}); });
  printer.list_by_file("note: ", earlier);
  printer.sum_up("", after.problems);

  std::string done = losses == 0 ? "" : counted(losses, "loss", "losses") + ", listed first; ";
  if (!report.repaired.empty()) done += counted(report.repaired.size(), "problem") + " repaired; ";
  if (after.is_clean()) {
    printer.say(done,
                fmt::format("clean, {} files, {}/{} blocks", after.file_count, after.used_blocks, after.total_blocks));
  } else {
    printer.say(done, fmt::format("{} {}; {}", counted(after.problems.size(), "problem"),
                                  report.repaired.empty() ? "found" : "left", advice));
  }
}

bool ask(const check::FaultKind& kind, std::span<const check::Problem> problems) {
  const auto shown = problems.first(std::min(problems.size(), kMostProblemsInQuestion));
  for (const check::Problem& problem : shown) std::cerr << printable(check::describe(problem)) << '\n';
  if (shown.size() < problems.size()) std::cerr << "and " << problems.size() - shown.size() << " more\n";
  for (std::string answer;;) {
    std::cerr << kind.remedy << "? [y/n] ";
    if (!std::getline(std::cin, answer)) return false;
    answer = lower_case(answer);
    if (answer == "n" || answer == "no") return false;
    if (answer == "y" || answer == "yes") return true;
  }
}

check::OnProgress progress_meter(bool always) {
  const auto bar = std::make_shared<ProgressBar>(always ? ProgressBar::When::always : ProgressBar::When::on_terminal);
  return [bar](uint64_t done_blocks, uint64_t used_blocks) {
    bar->show("checking", done_blocks, used_blocks);
    if (done_blocks == used_blocks) bar->wipe();  // A question may follow.
  };
}

}  // namespace hwfs::tools
