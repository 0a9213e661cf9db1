#include "core/cli/json.h"
#include "tools/sim/output/reports.h"
#include "tools/sim/trace/trace.h"

namespace hwfs::sim {
namespace {

// Keys may be added without changing this; it changes when one loses its meaning.
constexpr int kReportVersion = 1;

Json describe(const Experiment& experiment) {
  Json json = {{"system", experiment.system}, {"settings", experiment.settings}, {"workload", experiment.workload}};
  if (experiment.trace) json["trace"] = experiment.trace->name();
  if (experiment.block_bytes) json["block_bytes"] = *experiment.block_bytes;
  if (experiment.request_bytes) json["request_bytes"] = *experiment.request_bytes;
  if (experiment.span_bytes) json["span_bytes"] = *experiment.span_bytes;
  if (experiment.queue_depth) json["queue_depth"] = *experiment.queue_depth;
  if (const Skew& skew = experiment.skew; skew.request_share != skew.address_share) {
    json["skew"] = {{"request_share", skew.request_share}, {"address_share", skew.address_share}};
  }
  json["raw"] = experiment.raw;
  json["rtl"] = experiment.rtl;
  json["precondition"] = experiment.precondition;
  json["seed"] = experiment.seed;
  return json;
}

Json describe(const Latency& latency) {
  return {{"count", latency.count},
          {"mean_seconds", latency.mean_seconds},
          {"median_seconds", latency.median_seconds},
          {"p90_seconds", latency.p90_seconds},
          {"p99_seconds", latency.p99_seconds},
          {"p999_seconds", latency.p999_seconds},
          {"greatest_seconds", latency.greatest_seconds}};
}

Json describe(const Interval& interval) {
  Json json = {{"seconds", interval.seconds},
               {"bytes", interval.bytes},
               {"mb_per_s", device::share(static_cast<double>(interval.bytes) / 1e6, interval.seconds)}};
  if (const auto& flash = interval.flash) {
    json["write_amplification"] = flash->write_amplification();
    json["pages_programmed"] = flash->pages_programmed;
    json["pages_copied"] = flash->pages_copied;
    json["collections"] = flash->collections;
    json["erases"] = flash->erases;
    json["erases_per_block"] = flash->erases_per_block();
  }
  return json;
}

Json describe_engine(const Outcome& outcome) {
  Json json = {{"profile", outcome.profile},
               {"efficiency", outcome.efficiency()},
               {"block_rams", outcome.block_rams},
               {"engine_seconds", outcome.breakdown.engine_seconds},
               {"waiting_seconds", outcome.breakdown.waiting_seconds}};
  for (size_t i = 0; i < engine::kStateCount; ++i) {
    json["cycles"][std::string(state_name(static_cast<engine::State>(i)))] = outcome.breakdown.cycles_by_state[i];
  }
  return json;
}

Json describe(const Outcome& outcome) {
  Json json = describe(outcome.experiment);
  json["device_bytes"] = outcome.device_bytes;
  json.update(describe(Interval{outcome.seconds, outcome.bytes, outcome.flash}));
  json["requests_per_second"] = outcome.requests_per_second();
  json["device_seconds"] = outcome.breakdown.device_seconds;
  if (!outcome.experiment.raw) json.update(describe_engine(outcome));
  json["latency"] = describe(outcome.latency);
  json["device_latency"] = describe(outcome.device_latency);
  for (const auto& [key, value] : outcome.workload.values) {
    std::visit([&place = json["details"][key]](const auto& plain) { place = plain; }, value);
  }
  for (const Interval& interval : outcome.intervals) json["intervals"].push_back(describe(interval));
  json["notes"] = outcome.notes;
  return json;
}

}  // namespace

std::string json_report(const Sweep& sweep) {
  Json json = {{"version", kReportVersion}};
  for (const SweptParameter& parameter : sweep.parameters) json["parameters"].push_back(parameter.key);
  for (const SweepPoint& point : sweep.points) {
    Json& run = sweep.parameters.empty() ? json : json["runs"].emplace_back();
    for (size_t i = 0; i < point.values.size(); ++i) run["values"][sweep.parameters[i].key] = point.values[i];
    run.update(describe(point.outcome));
  }
  return indented_json(json);
}

}  // namespace hwfs::sim
