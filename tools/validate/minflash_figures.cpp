// minFlash's latency table and bandwidths, from its paper. docs/flash.md says which parameters were fitted on which.
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "device/base/text.h"
#include "device/flash/cluster.h"
#include "device/nand/drive_file.h"
#include "tools/sim/system.h"
#include "tools/validate/runs.h"

namespace hwfs::validate {
namespace {

using namespace device::flash;
using device::Tag;
using device::Time;

constexpr const char* kSystem = "minflash";
constexpr double kBoardMbPerS = 1200;

std::vector<std::string> cluster_of(uint32_t hosts, uint32_t boards) {
  return {fmt::format("cluster.hosts={}", hosts), fmt::format("cluster.boards={}", boards)};
}

// The boards, driven by their own commands. The first page of each chip on the first board has been programmed.
struct Boards {
  explicit Boards(uint32_t count)
      : flash(device::nand::plan_drive<FlashParameters>(
            sim::describe_system({.system = kSystem, .settings = cluster_of(count, count)}).device, {})),
        chips(flash, nullptr),
        cluster(clock, flash, chips, [this](const Ack& ack) {
          require(ack.outcome.status == Status::ok);
          on_ack(ack);
        }) {
    for (uint32_t chip = 0; chip < flash.nand.buses * flash.nand.chips_per_bus; ++chip) {
      chips.perform({PageOperation::write_page, first_page_of(chip)});
    }
  }

  Address first_page_of(uint64_t chip) const {
    return {.bus = static_cast<uint32_t>(chip % flash.nand.buses),
            .chip = static_cast<uint32_t>(chip / flash.nand.buses % flash.nand.chips_per_bus)};
  }

  device::EventClock clock;
  FlashParameters flash;
  Chips chips;
  Cluster cluster;
  Cluster::Listener on_ack;
};

// The paper's command, NAND and ECC times are parameters of the model, so together they count as one figure.
constexpr std::array kStages = {"command, NAND and ECC", "bus", "PCIe and software", "total"};
using StageMicroseconds = std::array<double, kStages.size()>;

StageMicroseconds time_one_page(PageOperation operation) {
  Boards boards(1);
  Time total{};
  boards.on_ack = [&](const Ack&) { total = boards.clock.now(); };
  boards.cluster.submit(0, 0, {operation, {.page = operation == PageOperation::write_page ? 1U : 0U}});
  while (boards.clock.step()) {
  }
  const StageTimes& stages = boards.cluster.stage_times();
  const Time in_chip = stages.command + stages.nand + stages.ecc;
  const auto microseconds = [](Time time) { return device::to_seconds(time) * 1e6; };
  return {microseconds(in_chip), microseconds(stages.transfer), microseconds(total - in_chip - stages.transfer),
          microseconds(total)};
}

void add_latencies(Figures& figures, const char* verb, PageOperation operation, const StageMicroseconds& published) {
  for (size_t stage = 0; stage < kStages.size(); ++stage) {
    figures.push_back({.system = kSystem,
                       .topic = "Time of one page",
                       .name = fmt::format("{}: {}", verb, kStages[stage]),
                       .unit = "us",
                       .published = published[stage],
                       .model = [=] { return time_one_page(operation)[stage]; },
                       .kind = stage + 1 == kStages.size() ? Kind::repeat : Kind::fitted});
  }
}

// Each host, from a board of its own, keeps all its tags busy reading the first board. Only the routers share it out:
// as a DEVICE the hosts would take requests in turn, and be even whatever the routers did.
double slowest_host_mb_per_s(uint32_t hosts) {
  constexpr double kSeconds = 0.1;
  Boards boards(hosts);
  std::vector<uint64_t> pages_asked(hosts);
  const auto ask = [&](Host host, Tag tag) {
    boards.cluster.submit(host, tag, {PageOperation::read_page, boards.first_page_of(pages_asked[host]++)});
  };
  boards.on_ack = [&](const Ack& ack) { ask(ack.host, ack.tag); };
  for (Host host = 0; host < hosts; ++host) {
    for (Tag tag = 0; tag < boards.flash.host.tags; ++tag) ask(host, tag);
  }
  boards.clock.advance(device::from_ms(kSeconds * 1e3));
  const uint64_t pages_read = std::ranges::min(pages_asked) - boards.flash.host.tags;
  return static_cast<double>(pages_read * boards.flash.nand.page_bytes) / 1e6 / kSeconds;
}

Figure even_share(uint32_t hosts) {
  return {.system = kSystem,
          .topic = kThroughput.topic,
          .name = fmt::format("the slowest of {} hosts on one board", hosts),
          .unit = kThroughput.unit,
          .published = kBoardMbPerS / hosts,
          .model = [hosts] { return slowest_host_mb_per_s(hosts); },
          .kind = Kind::derived};
}

Figure random_reads(uint32_t hosts, uint32_t boards, double published) {
  constexpr uint64_t kSizeBytes = 512 * kMiB;
  return figure_of_run(kThroughput, fmt::format("{} on {} boards", counted(hosts, "host"), boards), published,
                       {.system = kSystem,
                        .settings = cluster_of(hosts, boards),
                        .workload = "rand-read",
                        .size_bytes = kSizeBytes,
                        .request_bytes = 16 * kMiB,
                        .span_bytes = kSizeBytes,
                        .raw = true});
}

}  // namespace

void add_minflash_figures(Figures& figures) {
  add_latencies(figures, "read", PageOperation::read_page, {1 + 69 + 4, 43, 11, 128});
  add_latencies(figures, "write", PageOperation::write_page, {1 + 418 + 0.1, 43, 14, 476});
  figures.push_back(figure_of_run(kThroughput, "one board, in sequence", kBoardMbPerS,
                                  {.system = kSystem, .workload = "seq-read", .size_bytes = 256 * kMiB, .raw = true}));
  figures.push_back(random_reads(1, 4, 1320));
  figures.push_back(even_share(2));
  figures.push_back(even_share(4));
  figures.push_back(as(Kind::prediction, random_reads(2, 2, 0.92 * 2 * kBoardMbPerS)));
  figures.push_back(random_reads(4, 4, 3800));
}

}  // namespace hwfs::validate
