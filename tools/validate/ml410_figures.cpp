// The first core on an ML410 board, with one DDR2 RAM disk and with two.
// Source: A. Mendon and R. Sass, the hardware file system paper, and Mendon's dissertation.
#include <fmt/core.h>

#include <array>

#include "device/base/size.h"
#include "tools/validate/runs.h"

namespace hwfs::validate {
namespace {

struct Column {
  const char* verb;
  uint64_t block_bytes;
};
constexpr std::array<Column, 4> kColumns = {{{"read", 64}, {"read", 1024}, {"write", 64}, {"write", 1024}}};

struct Row {
  uint64_t file_bytes;
  std::array<double, kColumns.size()> microseconds;
};
using TimeTable = std::array<Row, 6>;

constexpr TimeTable kOneDisk = {{{kKiB, {9.28, 19.62, 9.4, 51.77}},
                                 {10 * kKiB, {73.59, 51.28, 52.3, 83.02}},
                                 {100 * kKiB, {709.84, 366.32, 483, 396.65}},
                                 {kMiB, {7'180, 3'550, 4'900, 3'540}},
                                 {10 * kMiB, {71'800, 35'350, 48'970, 34'820}},
                                 {100 * kMiB, {717'930, 353'320, 489'650, 347'690}}}};

constexpr TimeTable kTwoDisks = {{{kKiB, {8.4, 17.05, 13.08, 36.86}},
                                  {10 * kKiB, {66.17, 40.48, 78.33, 62.87}},
                                  {100 * kKiB, {636.63, 274.45, 734.69, 321.7}},
                                  {kMiB, {6'400, 2'690, 7'400, 3'020}},
                                  {10 * kMiB, {64'300, 26'700, 74'700, 29'860}},
                                  {100 * kMiB, {643'280, 267'840, 746'800, 298'380}}}};

// Both systems were fitted on files of 100 KiB and more, and the single disk on the breakdown's runs as well.
Kind kind_of_time(const std::string& system, uint64_t file_bytes, uint64_t block_bytes) {
  const bool is_in_breakdown = system == "ml410-ram" && file_bytes == kKiB && block_bytes == 64;
  return file_bytes >= 100 * kKiB || is_in_breakdown ? Kind::fitted : Kind::prediction;
}

void add_times(Figures& figures, const std::string& system, const TimeTable& table) {
  for (size_t column = 0; column < kColumns.size(); ++column) {
    const auto [verb, block_bytes] = kColumns[column];
    for (const Row& row : table) {
      Figure figure = figure_of_run(kMicroseconds,
                                    fmt::format("{} {}, {} B blocks", verb, format_size(row.file_bytes), block_bytes),
                                    row.microseconds[column],
                                    {.system = system,
                                     .workload = fmt::format("seq-{}", verb),
                                     .size_bytes = row.file_bytes,
                                     .block_bytes = block_bytes});
      figure.kind = kind_of_time(system, row.file_bytes, block_bytes);
      figure.point = {fmt::format("{}, {} B blocks", verb, block_bytes), "File size (KiB)",
                      static_cast<double>(row.file_bytes) / kKiB};
      figures.push_back(figure);
    }
  }
}

void add_breakdown(Figures& figures, const std::string& workload, double engine_us, double disk_us, double total_us) {
  constexpr const char* kTopic = "Where the time goes, for 1 KiB in 64 B blocks";
  constexpr Measure kEngine{kTopic, "us", [](const sim::Outcome& run) { return run.breakdown.engine_seconds * 1e6; }};
  constexpr Measure kDisk{kTopic, "us", [](const sim::Outcome& run) { return run.breakdown.waiting_seconds * 1e6; }};
  constexpr Measure kTotal{kTopic, "us", kMicroseconds.value};
  const sim::Experiment experiment{.system = "ml410-ram", .workload = workload, .size_bytes = kKiB, .block_bytes = 64};
  // The engine's time for this write is also published for the ideal disk.
  const Kind engine_kind = workload == "seq-write" ? Kind::repeat : Kind::prediction;
  figures.push_back(as(engine_kind, figure_of_run(kEngine, workload + ", engine", engine_us, experiment)));
  figures.push_back(as(Kind::fitted, figure_of_run(kDisk, workload + ", RAM disk", disk_us, experiment)));
  figures.push_back(as(Kind::repeat, figure_of_run(kTotal, workload + ", total", total_us, experiment)));
}

}  // namespace

void add_ml410_figures(Figures& figures) {
  add_times(figures, "ml410-ram", kOneDisk);
  add_breakdown(figures, "seq-write", 5.54, 3.75, 9.29);
  add_breakdown(figures, "seq-read", 4.32, 4.84, 9.16);
  add_breakdown(figures, "delete", 2.66, 2.61, 5.27);
  add_times(figures, "ml410-ram2", kTwoDisks);
}

}  // namespace hwfs::validate
