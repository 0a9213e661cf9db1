#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <chrono>
#include <cstdio>
#include <iostream>

#include "core/base/text.h"
#include "tools/common/output.h"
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
  using Clock = std::chrono::steady_clock;
  const bool is_terminal = isatty(STDERR_FILENO) != 0;
  if (!always && !is_terminal) return {};
  const Clock::time_point start = Clock::now() + std::chrono::seconds(always ? 0 : 2);
  return [=, shown = UINT64_MAX](uint64_t done_blocks, uint64_t used_blocks) mutable {
    const uint64_t percent = 100 * done_blocks / used_blocks;
    if (Clock::now() < start || std::exchange(shown, percent) == percent) return;
    // On a terminal the line is written over, and wiped at the end.
    const std::string line = fmt::format("checking: {:3}%", percent);
    print_on_error_stream(!is_terminal ? line + "\n" : (percent < 100 ? line : std::string(line.size(), ' ')) + "\r");
  };
}

}  // namespace hwfs::tools
