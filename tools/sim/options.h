// The parts of an experiment that take a value, by the names that the command line and a sweep use.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "tools/sim/experiment.h"

namespace hwfs::sim {

struct Option {
  std::string name;
  std::string value_name;
  std::string help;
  // Throws if the text is no value for it.
  void (*set)(Experiment& experiment, const std::string& text);
};

std::span<const Option> options();

// Throws at parts that contradict each other, or that the experiment would ignore.
void check_options(const Experiment& experiment);

}  // namespace hwfs::sim
