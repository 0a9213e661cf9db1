// Figures that come from one run of an experiment.
#pragma once

#include <utility>

#include "device/base/bytes.h"
#include "tools/sim/experiment.h"
#include "tools/validate/figure.h"

namespace hwfs::validate {

// What is read off a run.
struct Measure {
  const char* topic;
  const char* unit;
  double (*value)(const sim::Outcome& outcome);
};

constexpr Measure kMicroseconds{"Time", "us", [](const sim::Outcome& outcome) { return outcome.seconds * 1e6; }};
constexpr Measure kThroughput{"Throughput", "MB/s", [](const sim::Outcome& outcome) { return outcome.mb_per_s(); }};

inline Figure figure_of_run(const Measure& measure, std::string name, double published,
                            const sim::Experiment& experiment) {
  return {.system = experiment.system,
          .topic = measure.topic,
          .name = std::move(name),
          .unit = measure.unit,
          .published = published,
          .bound = experiment.size_bytes >= 100 * kKiB ? kLongRunBound : kShortRunBound,
          .model = [measure, experiment] { return measure.value(sim::run(experiment)); }};
}

inline Figure as(Kind kind, Figure figure) {
  figure.kind = kind;
  return figure;
}

// A published limit, which the model may not overstep at all.
inline Figure as_limit(Relation relation, Figure figure) {
  figure.relation = relation;
  figure.kind = Kind::limit;
  figure.bound = 0;
  return figure;
}

}  // namespace hwfs::validate
