// BlueSSD's throughput, from its paper, and the write amplification of its greedy collector, from P. Desnoyers,
// SYSTOR 2012.
#include <fmt/core.h>

#include <array>

#include "tools/validate/runs.h"

namespace hwfs::validate {
namespace {

constexpr std::array<uint32_t, 3> kPagesPerBlock = {64, 128, 256};

struct AmplificationRow {
  double over_provisioning;
  std::array<double, kPagesPerBlock.size()> write_amplification;
};
constexpr std::array<AmplificationRow, 4> kGreedy = {
    {{0.07, {7.00, 7.39, 7.60}}, {0.10, {5.24, 5.45, 5.56}}, {0.20, {3.05, 3.12, 3.15}}, {0.28, {2.40, 2.44, 2.46}}}};

// The paper gives 4 buses of 4 chips, and says that throughput is in proportion to both.
void add_throughput(Figures& figures, uint32_t buses, uint32_t chips) {
  const double share = buses * chips / 16.0;
  for (const auto& [verb, mb_per_s] : {std::pair("read", 110), std::pair("write", 60)}) {
    figures.push_back(figure_of_run(
        kThroughput, fmt::format("raw {}, {} x {} chips{}", verb, buses, chips, share == 1 ? "" : ", in proportion"),
        mb_per_s * share,
        {.system = "bluessd",
         .settings = {fmt::format("nand.buses={}", buses), fmt::format("nand.chips_per_bus={}", chips)},
         .workload = fmt::format("seq-{}", verb),
         .size_bytes = 64 * kMiB,
         .raw = true}));
    figures.back().kind = share == 1 ? Kind::fitted : Kind::derived;
  }
}

// Each chip collects by itself, so two small ones settle where sixteen large ones would, and far sooner.
Figure write_amplification(double over_provisioning, uint32_t pages_per_block, double published) {
  constexpr Measure kMeasure{"Write amplification", "",
                             [](const sim::Outcome& outcome) { return outcome.flash->write_amplification(); }};
  constexpr uint64_t kBlocksPerChip = 512;
  constexpr uint64_t kPageBytes = 2 * kKiB;
  Figure figure = figure_of_run(
      kMeasure, fmt::format("{:.0f}% spare, {} pages a block", 100 * over_provisioning, pages_per_block), published,
      {.system = "bluessd",
       .settings = {"nand.buses=2", "nand.chips_per_bus=1", fmt::format("nand.blocks_per_chip={}", kBlocksPerChip),
                    fmt::format("nand.pages_per_block={}", pages_per_block),
                    fmt::format("over_provisioning={}", over_provisioning)},
       .workload = "rand-write",
       .size_bytes = kBlocksPerChip * pages_per_block * kPageBytes,
       .request_bytes = kPageBytes,
       .raw = true,
       .precondition = true});
  figure.bound = kWriteAmplificationBound;
  figure.kind = Kind::formula;  // The values are those of an analytic model, not of a drive.
  return figure;
}

}  // namespace

void add_bluessd_figures(Figures& figures) {
  add_throughput(figures, 4, 4);
  add_throughput(figures, 2, 4);
  add_throughput(figures, 4, 2);
  add_throughput(figures, 1, 1);
  for (const AmplificationRow& row : kGreedy) {
    for (size_t column = 0; column < kPagesPerBlock.size(); ++column)
      figures.push_back(
          write_amplification(row.over_provisioning, kPagesPerBlock[column], row.write_amplification[column]));
  }
}

}  // namespace hwfs::validate
