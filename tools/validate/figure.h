// A published figure, and the way to get the same figure from the model.
//
// Each family of systems has a file that lists its figures. To add one, declare its function here, and call it in
// figure.cpp.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace hwfs::validate {

// The largest errors that pass, as shares of the published value.
constexpr double kLongRunBound = 0.10;   // A run that moves 100 KiB or more.
constexpr double kShortRunBound = 0.25;  // Any other run.
constexpr double kWriteAmplificationBound = 0.05;
constexpr double kMedianBound = 0.05;  // Of all the figures together.

// What the source says of its value. A limit that the model keeps has no error, and is no part of the median.
enum class Claim { equal, at_most, at_least };

// Where a figure lies on a curve, such as of time against file size.
struct CurvePoint {
  std::string curve;
  std::string x_label;
  double x = 0;
};

struct Figure {
  std::string system;  // Such as "ml410-ram".
  std::string
      topic;  // What is measured, such as "Throughput". A system's figures of one topic share a chart and a unit.
  std::string name;  // Unlike any other of that system and topic.
  std::string unit;  // Empty for a ratio.
  double published = 0;
  double bound = kLongRunBound;
  std::function<double()> model;  // Runs the model. Figures are modelled on several threads, so it shares no state.
  Claim claim = Claim::equal;
  // Which other figure this one contradicts, and how. It is then shown and marked, but not held to its bound.
  std::string contradiction;
  // If all the figures of a chart have one, they are drawn as curves on logarithmic axes, and otherwise as bars.
  std::optional<CurvePoint> point;
};

using Figures = std::vector<Figure>;

Figures ideal_figures();
Figures ml410_figures();
Figures ml605_figures();
Figures bluessd_figures();
Figures ispfs_figures();
Figures minflash_figures();

// Listing them runs nothing.
Figures all_figures();
// Throws if the system has none.
Figures figures_of(const std::string& system);

}  // namespace hwfs::validate
