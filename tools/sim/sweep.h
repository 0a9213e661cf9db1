// One experiment for each combination of the values of some parameters.
#pragma once

#include "tools/sim/experiment.h"

namespace hwfs::sim {

struct SweptParameter {
  std::string key;  // An option's name, "system", or a key as for --set.
  std::vector<std::string> values;

  // "KEY=A,B,C". A value "A..B" stands for A, twice that, and so on up to B.
  static SweptParameter parse(const std::string& text);
};

struct SweepPoint {
  std::vector<std::string> values;  // One for each parameter.
  Outcome outcome;
};

struct Sweep {
  std::vector<SweptParameter> parameters;
  std::vector<SweepPoint> points;  // The first parameter changes fastest.

  // "KEY=VALUE" for the point's parameters, from the one at `first` on.
  std::string label(const SweepPoint& point, size_t first = 0) const;
};

// With no parameters it has one point. Every key and value is checked before the first run.
Sweep run_sweep(const Experiment& base, std::vector<SweptParameter> parameters,
                const std::vector<Observer*>& observers = {});

}  // namespace hwfs::sim
