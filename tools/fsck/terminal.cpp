#include <algorithm>
#include <cctype>
#include <cstdio>
#include <iostream>
#include <memory>

#include "core/base/text.h"
#include "tools/common/output.h"
#include "tools/common/progress.h"
#include "tools/fsck/reports.h"

namespace hwfs::tools {
namespace {

constexpr size_t kMostProblemsInQuestion = 20;

void print_on_error_stream(const std::string& text) { std::fputs(text.c_str(), stderr); }

std::string count_of(const std::vector<check::Problem>& problems) {
  return fmt::format("{} problem{}", problems.size(), problems.size() == 1 ? "" : "s");
}

}  // namespace

void print_report(const std::string& device_name, const check::RepairReport& report, std::string_view advice) {
  const auto say = [&](std::string_view prefix, const std::string& text) {
    print_line(fmt::format("{}: {}{}", device_name, prefix, text));
  };
  if (report.skipped) return say("", "clean, and not checked; use -f to check it");
  const check::Report& after = report.after;
  for (const std::string& note : after.notes) say("note: ", note);
  for (const check::Problem& problem : report.repaired) say("repaired: ", check::describe(problem));
  for (const std::string& change : report.changes) say("note: ", change);
  for (const check::Problem& lost : after.lost_ranges) say("note: ", check::describe(lost));
  for (const check::Problem& problem : after.problems) say("", check::describe(problem));
  const std::string repaired = report.repaired.empty() ? "" : count_of(report.repaired) + " repaired; ";
  if (after.is_clean()) {
    say(repaired,
        fmt::format("clean, {} files, {}/{} blocks", after.file_count, after.used_blocks, after.total_blocks));
  } else {
    say(repaired, fmt::format("{} {}; {}", count_of(after.problems), repaired.empty() ? "found" : "left", advice));
  }
}

bool ask(const check::FaultKind& kind, std::span<const check::Problem> problems) {
  const auto shown = problems.first(std::min(problems.size(), kMostProblemsInQuestion));
  for (const check::Problem& problem : shown) print_on_error_stream(printable(check::describe(problem)) + "\n");
  if (shown.size() < problems.size())
    print_on_error_stream(fmt::format("and {} more\n", problems.size() - shown.size()));
  for (std::string answer;;) {
    print_on_error_stream(fmt::format("{}? [y/n] ", kind.remedy));
    if (!std::getline(std::cin, answer)) return false;
    std::ranges::transform(answer, answer.begin(), [](unsigned char letter) { return std::tolower(letter); });
    if (answer == "n" || answer == "no") return false;
    if (answer == "y" || answer == "yes") return true;
  }
}

check::Progress progress_meter(bool always) {
  const auto bar = std::make_shared<ProgressBar>(always ? ProgressBar::When::always : ProgressBar::When::on_terminal);
  return [bar](uint64_t done_blocks, uint64_t used_blocks) {
    bar->show("checking", done_blocks, used_blocks);
    if (done_blocks == used_blocks) bar->wipe();  // A question may follow.
  };
}

}  // namespace hwfs::tools
