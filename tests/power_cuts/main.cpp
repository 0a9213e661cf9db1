// Cuts the power under seeded random workloads, one for each seed, until it has made so many cuts.
#include <unistd.h>

#include <csignal>
#include <ctime>

#include "device/base/size.h"
#include "tests/power_cuts/cut_checker.h"

namespace hwfs::test {
namespace {

constexpr int kCallsPerWorkload = 200;
constexpr uint64_t kCutsPerWorkload = 200;
constexpr uint64_t kWorkloadsPerReport = 200;

// A signal handler has no other way to learn the seed.
std::array<char, 256> replay_line;

void print_replay_line() { std::ignore = write(STDERR_FILENO, replay_line.data(), std::strlen(replay_line.data())); }

void on_crash(int signal) {
  print_replay_line();
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void cut_until(const Medium& medium, uint64_t wanted_cuts, uint64_t first_seed, bool has_snapshots) {
  Tally total;
  for (uint64_t seed = first_seed; total.cuts < wanted_cuts; ++seed) {
    *fmt::format_to(replay_line.data(), "To replay it: power_cuts {}{} 1 {}\n", has_snapshots ? "--snapshots " : "",
                    medium.name, seed) = '\0';
    CutChecker checker(medium, seed);
    const auto make_workload = has_snapshots ? random_snapshot_workload : random_workload;
    checker.cut_at_random(make_workload(seed, kCallsPerWorkload), kCutsPerWorkload);
    total.cuts += checker.tally().cuts;
    total.cuts_in_recovery += checker.tally().cuts_in_recovery;
    total.cuts_in_collection += checker.tally().cuts_in_collection;
    total.cuts_in_rebuild += checker.tally().cuts_in_rebuild;
    total.cuts_with_snapshots += checker.tally().cuts_with_snapshots;
    total.cuts_in_deletion += checker.tally().cuts_in_deletion;
    total.cuts_in_rollback += checker.tally().cuts_in_rollback;
    total.cuts_in_rollback_recovery += checker.tally().cuts_in_rollback_recovery;
    total.members_lost += checker.tally().members_lost;
    if (total.cuts < wanted_cuts && (seed + 1 - first_seed) % kWorkloadsPerReport != 0) continue;
    fmt::print("{}, seeds {} to {}: {} cuts ({} in recovery, {} in collection), nothing lost, {:.1f} s of CPU\n",
               medium.name, first_seed, seed, total.cuts, total.cuts_in_recovery, total.cuts_in_collection,
               static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
    if (medium.copies > 1)
      fmt::print("{} of them fell in a rebuild, and {} members were lost\n", total.cuts_in_rebuild, total.members_lost);
    if (has_snapshots) {
      fmt::print("{} left snapshots, {} half a deletion and {} half a rollback; {} fell in a rollback's recovery\n",
                 total.cuts_with_snapshots, total.cuts_in_deletion, total.cuts_in_rollback,
                 total.cuts_in_rollback_recovery);
    }
    std::fflush(stdout);
  }
}

}  // namespace
}  // namespace hwfs::test

int main(int count, char** arguments) {
  using namespace hwfs;
  const bool has_snapshots = count > 1 && std::string_view(arguments[1]) == "--snapshots";
  if (has_snapshots) {
    --count;
    ++arguments;
  }
  if (count != 3 && count != 4) {
    std::fputs(
        "usage: power_cuts [--snapshots] image|raid0|raid1|raid1-three|raid10|ssd|ssd-trim|flash|flash-full CUTS "
        "[FIRST_SEED]\n",
        stderr);
    return 2;
  }
  for (const int signal : {SIGABRT, SIGSEGV}) std::signal(signal, test::on_crash);
  try {
    test::cut_until(test::find_medium(arguments[1]), parse_number(arguments[2], UINT64_MAX, "CUTS"),
                    count == 4 ? parse_number(arguments[3], UINT64_MAX, "FIRST_SEED") : 0, has_snapshots);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "power_cuts: %s\n", error.what());
    test::print_replay_line();
    return 1;
  }
}
