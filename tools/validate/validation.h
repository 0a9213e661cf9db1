// Runs the model for each figure, and holds the results to their bounds.
#pragma once

#include "tools/validate/figure.h"

namespace hwfs::validate {

struct Result {
  Figure figure;
  double modelled = 0;

  // Modelled over published, less one. For a limit, how far it is overstepped.
  double error() const;
  bool is_within_bound() const;
};

struct Validation {
  std::vector<Result> results;  // In the order of the figures.

  // Without sign. Limits do not count.
  double median_error() const;
  // Without sign; 0 if there are no results.
  double largest_error() const;
  Validation only(Kind kind) const;
  size_t failures() const;
  bool passes() const { return failures() == 0 && median_error() <= kMedianBound; }
};

// Hears how many figures are done, from one thread at a time.
using OnProgress = std::function<void(size_t done, size_t total)>;

// Throws if a figure cannot be modelled, and names it.
Validation validate(const Figures& figures, const OnProgress& progress = {});

}  // namespace hwfs::validate
