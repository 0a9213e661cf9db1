#include "tools/sim/experiment.h"

#include "tools/sim/bench.h"
#include "tools/sim/workloads.h"

namespace hwfs::sim {
namespace {

constexpr uint64_t kDefaultSizeBytes = 64 * kMiB;

void add_notes(Outcome& outcome, const Experiment& experiment, uint32_t device_depth) {
  if (outcome.flash && outcome.flash->host_bytes > 0 && outcome.flash->erases == 0) {
    outcome.notes.emplace_back(
        experiment.precondition ? "garbage collection never ran in so short a run; write more to see the steady state"
                                : "garbage collection never ran, so these are a new drive's figures; add "
                                  "--precondition for its steady state");
  }
  if (experiment.queue_depth > device_depth) {
    outcome.notes.push_back(
        fmt::format("the device takes {} at a time, so the rest of the queue waited in the host", device_depth));
  }
}

}  // namespace

double Outcome::mb_per_s() const { return device::share(static_cast<double>(bytes) / 1e6, seconds); }

double Outcome::requests_per_second() const { return device::share(static_cast<double>(latency.count), seconds); }

double Outcome::efficiency() const { return uses_data_path ? mb_per_s() / (4 * engine_clock_mhz) : 0; }

Outcome run(const Experiment& experiment, const std::vector<Observer*>& observers) {
  Bench bench(experiment, observers);
  const Workload workload = experiment.trace ? replay_trace : workload_named(bench.experiment().workload);
  if (experiment.size_bytes == 0) bench.experiment().size_bytes = kDefaultSizeBytes;
  workload(bench);
  add_notes(bench.outcome(), experiment, bench.device().geometry().queue_depth);
  return std::move(bench.outcome());
}

}  // namespace hwfs::sim
