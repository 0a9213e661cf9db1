#pragma once

#include <span>

#include "tools/sim/sweep.h"

namespace hwfs::sim {

// A number that says something of a whole run.
struct Figure {
  std::string_view key;    // A column of the CSV.
  std::string_view label;  // Empty if people are not shown it in a sweep.
  double scale;            // From the key's unit to the label's.
  std::optional<double> (*of)(const Outcome& outcome);
};

std::span<const Figure> figures();

// Those with a label, and with a value somewhere in the sweep.
std::vector<Figure> figures_shown(const Sweep& sweep);

}  // namespace hwfs::sim
