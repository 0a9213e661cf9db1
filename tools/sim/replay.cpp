// A trace's requests, on the raw device.
#include "device/base/size.h"
#include "tools/sim/preparation.h"
#include "tools/sim/trace/trace.h"
#include "tools/sim/workloads.h"

namespace hwfs::sim {
namespace {

using device::Operation;

// A folded request keeps its length, so one that would straddle the end is moved back.
uint64_t place(const TraceRecord& record, const Experiment& experiment, uint64_t device_bytes) {
  if (record.offset_bytes + record.length_bytes <= device_bytes) return record.offset_bytes;
  const bool could_fold = record.length_bytes <= device_bytes;
  if (could_fold && experiment.fold) {
    return std::min(record.offset_bytes % device_bytes, device_bytes - record.length_bytes);
  }
  refuse(ENXIO, "{}:{}: the request ends at byte {}, past the {} of {}; {}--set size=SIZE", experiment.trace->name(),
         record.line, record.offset_bytes + record.length_bytes, format_size(device_bytes), experiment.system,
         could_fold ? "wrap such addresses with --fold, or " : "make room with ");
}

void count_requests(const Trace& trace, Outcome& outcome) {
  constexpr std::array kNames = {"reads", "writes", "flushes", "discards"};
  const uint64_t device_bytes = outcome.device_bytes;
  std::array<uint64_t, kNames.size()> requests{};
  uint64_t folded = 0;
  uint64_t moved_bytes = 0;
  trace.for_each([&](const TraceRecord& record) {
    if (place(record, outcome.experiment, device_bytes) != record.offset_bytes) ++folded;
    ++requests[static_cast<size_t>(record.operation)];
    if (record.operation != Operation::discard) moved_bytes += record.length_bytes;
  });
  outcome.experiment.size_bytes = moved_bytes;
  outcome.workload.add("format", std::string(trace.format_name()));
  for (size_t i = 0; i < kNames.size(); ++i) outcome.workload.add(kNames[i], requests[i]);
  outcome.workload.add("folded", folded);
  outcome.notes = trace.notes();
}

}  // namespace

void replay_trace(Bench& bench) {
  Experiment& experiment = bench.experiment();
  const Trace& trace = *experiment.trace;
  experiment.workload = "trace";
  experiment.raw = true;
  bench.open(experiment.fold ? 0 : trace.end_bytes(), kGiB);
  count_requests(trace, bench.outcome());
  const device::Geometry geometry = bench.device().geometry();
  if (!trace.has_times()) experiment.queue_depth = bench.simulation().parameters().engine_queue_depth;

  const Load load = [&](const std::function<void(const Io&)>& issue) {
    trace.for_each([&](const TraceRecord& record) {
      Io io{record.operation, place(record, experiment, geometry.size_bytes), record.length_bytes};
      if (!experiment.queue_depth) io.arrival = std::chrono::duration<__int128_t, std::nano>(record.time_ns);
      issue(io);
    });
  };
  precondition(bench);
  write_what_is_read(bench, load);

  RequestDriver driver(bench, experiment.queue_depth.value_or(geometry.queue_depth),
                       &bench.begin_measuring(experiment.size_bytes));
  load([&](const Io& io) { driver.issue(io); });
  driver.drain();
  bench.end_measuring();
}

}  // namespace hwfs::sim
