// The SATA core and the later engine on an ML605 board, with a hard disk, one SSD and two.
// Source: A. Mendon's dissertation.
#include <fmt/core.h>

#include "device/base/size.h"
#include "tools/validate/runs.h"

namespace hwfs::validate {
namespace {

constexpr Measure kRawThroughput{"Raw sequential throughput", "MB/s", kThroughput.value};
constexpr Measure kRawRandom{"Raw random 4 KiB requests", "IOPS",
                             [](const sim::Outcome& outcome) { return outcome.requests_per_second(); }};

// The papers do not say how much their random runs moved. With this much, another seed changes a figure by under 1%.
constexpr uint64_t kRandomRunBytes = 64 * kMiB;

// Adds a figure for reading, and one for writing. The experiment's workload is "seq" or "rand".
void add_both_ways(Figures& figures, Kind kind, const Measure& measure, const std::string& name, double read,
                   double write, sim::Experiment experiment) {
  const std::string order = experiment.workload;
  experiment.workload = order + "-read";
  figures.push_back(as(kind, figure_of_run(measure, "read, " + name, read, experiment)));
  experiment.workload = order + "-write";
  figures.push_back(as(kind, figure_of_run(measure, "write, " + name, write, experiment)));
}

// The figures hold from `least_bytes` up.
void add_raw_sequential(Figures& figures, const std::string& system, uint64_t least_bytes, double read, double write) {
  for (const uint64_t size_bytes : {least_bytes, 256 * kMiB}) {
    add_both_ways(figures, size_bytes == least_bytes ? Kind::fitted : Kind::repeat, kRawThroughput,
                  format_size(size_bytes), read, write,
                  {.system = system, .workload = "seq", .size_bytes = size_bytes, .raw = true});
    if (write == read) figures.back().kind = Kind::repeat;  // One value is published for both ways.
  }
}

sim::Experiment small_requests(const std::string& workload, uint32_t depth) {
  return {.system = "ml605-ssd",
          .workload = workload,
          .size_bytes = kRandomRunBytes,
          .queue_depth = depth,
          .request_bytes = 4 * kKiB,
          .raw = true};
}

// Where the source says only that one run is the faster.
Figure gain(std::string name, const sim::Experiment& faster, const sim::Experiment& slower) {
  return as_limit(Relation::at_least,
                  {.system = faster.system,
                   .topic = "Gain in raw 4 KiB reads",
                   .name = std::move(name),
                   .published = 1,
                   .model = [=] { return sim::run(faster).mb_per_s() / sim::run(slower).mb_per_s(); }});
}

void add_raw_random(Figures& figures) {
  figures.push_back(figure_of_run(kRawRandom, "read, depth 32", 44'366, small_requests("rand-read", 32)));
  for (const uint32_t depth : {4, 8, 16, 32}) {
    figures.push_back(
        figure_of_run(kRawRandom, fmt::format("write, depth {}", depth), 50'337, small_requests("rand-write", depth)));
    if (depth != 32) figures.back().kind = Kind::repeat;
  }
  for (const uint32_t depth : {2, 4, 8, 16, 32}) {
    figures.push_back(gain(fmt::format("random, depth {} over {}", depth, depth / 2),
                           small_requests("rand-read", depth), small_requests("rand-read", depth / 2)));
  }
  figures.push_back(
      gain("sequential over random, depth 1", small_requests("seq-read", 1), small_requests("rand-read", 1)));
}

void add_file(Figures& figures, Kind kind, const std::string& system, uint64_t block_bytes, uint32_t depth, double read,
              double write) {
  add_both_ways(
      figures, kind, kThroughput, fmt::format("{} blocks, depth {}", format_size(block_bytes), depth), read, write,
      {.system = system, .workload = "seq", .size_bytes = kGiB, .block_bytes = block_bytes, .queue_depth = depth});
}

}  // namespace

void add_ml605_figures(Figures& figures) {
  add_raw_sequential(figures, "ml605-hdd", 32 * kMiB, 107, 107);
  add_raw_sequential(figures, "ml605-ssd", 8 * kMiB, 279, 276);
  add_raw_random(figures);
  add_file(figures, Kind::fitted, "ml605-ssd", 4 * kKiB, 1, 72, 96);
  add_file(figures, Kind::fitted, "ml605-ssd", 4 * kKiB, 32, 170, 181);
  add_file(figures, Kind::fitted, "ml605-ssd", 16 * kKiB, 1, 152, 190);
  add_file(figures, Kind::repeat, "ml605-ssd", 16 * kKiB, 16, 241.2, 219.85);
  add_file(figures, Kind::fitted, "ml605-ssd", 16 * kKiB, 32, 241.2, 219.85);
  add_both_ways(figures, Kind::fitted, kThroughput, "random 64 KiB, 4 KiB blocks, depth 32", 129.6, 136.18,
                {.system = "ml605-ssd",
                 .workload = "rand",
                 .size_bytes = kRandomRunBytes,
                 .block_bytes = 4 * kKiB,
                 .queue_depth = 32,
                 .request_bytes = 64 * kKiB,
                 .span_bytes = kGiB});
  add_file(figures, Kind::prediction, "ml605-ssd2", 16 * kKiB, 32, 430.56, 383.29);
  figures.push_back(as_limit(
      Relation::at_most,
      figure_of_run(kThroughput, "read, SATA III and no handshake", 600,
                    {.system = "ml605-ssd2",
                     .settings = {"sata.generation=3", "sata.host_generation=3", "engine.read_acknowledge_ns=0"},
                     .size_bytes = 256 * kMiB})));
}

}  // namespace hwfs::validate
