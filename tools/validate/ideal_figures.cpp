// The engine alone: its efficiency on a disk with no delay, and its block RAMs.
// Source: A. Mendon and R. Sass, the hardware file system paper, and Mendon's dissertation.
#include <fmt/core.h>

#include "device/base/size.h"
#include "tools/validate/runs.h"

namespace hwfs::validate {
namespace {

constexpr Measure kEfficiency{"Efficiency", "%",
                              [](const sim::Outcome& outcome) { return 100 * outcome.efficiency(); }};
constexpr Measure kLongRead{"Long read", "s", [](const sim::Outcome& outcome) { return outcome.seconds; }};
constexpr Measure kShortWrite{"Short write", "us", kMicroseconds.value};
constexpr Measure kBlockRams{"Block RAMs", "count",
                             [](const sim::Outcome& outcome) { return static_cast<double>(outcome.block_rams); }};

sim::Experiment on_ideal(const std::string& verb, uint64_t size_bytes, uint64_t block_bytes) {
  return {.system = "ideal", .workload = "seq-" + verb, .size_bytes = size_bytes, .block_bytes = block_bytes};
}

// The papers give these no block size.
Figure efficiency(const std::string& verb, uint64_t size_bytes, double percent) {
  return figure_of_run(kEfficiency, fmt::format("{} {}, 512 B blocks", verb, format_size(size_bytes)), percent,
                       on_ideal(verb, size_bytes, 512));
}

Figure block_rams(const std::string& system, uint64_t block_bytes, double count) {
  Figure figure = figure_of_run(kBlockRams, format_size(block_bytes) + " blocks", count,
                                {.system = system, .size_bytes = block_bytes, .block_bytes = block_bytes});
  figure.bound = 0;
  figure.kind = Kind::formula;
  return figure;
}

}  // namespace

void add_ideal_figures(Figures& figures) {
  for (const char* verb : {"read", "write"}) {
    for (const uint64_t size_bytes : {kKiB, 10 * kKiB})
      figures.push_back(as_limit(Relation::at_most, efficiency(verb, size_bytes, 80)));
  }
  // "About 95% from 100 KiB on" is one value. It counts once, for the run that is furthest from it.
  figures.push_back(as(Kind::prediction, efficiency("write", 100 * kKiB, 95)));
  figures.push_back(as(Kind::repeat, efficiency("write", 10 * kMiB, 95)));
  for (const uint64_t size_bytes : {100 * kKiB, 10 * kMiB, kGiB})
    figures.push_back(as(Kind::repeat, efficiency("read", size_bytes, 95)));
  figures.push_back(
      as(Kind::prediction, figure_of_run(kLongRead, "read 1 GiB, 512 B blocks", 2.7, on_ideal("read", kGiB, 512))));
  figures.push_back(
      as(Kind::prediction, figure_of_run(kShortWrite, "write 1 KiB, 64 B blocks", 5.47, on_ideal("write", kKiB, 64))));

  for (const uint64_t block_bytes : {64, 128, 256, 512}) figures.push_back(block_rams("ml410-ram", block_bytes, 2));
  figures.push_back(block_rams("ml410-ram", kKiB, 3));
  figures.push_back(block_rams("ml410-ram", 4 * kKiB, 10));
  figures.push_back(block_rams("ml605-ssd", 4 * kKiB, 6));
  figures.push_back(block_rams("ml605-ssd", 8 * kKiB, 9));
  figures.push_back(block_rams("ml605-ssd", 16 * kKiB, 15));
}

}  // namespace hwfs::validate
