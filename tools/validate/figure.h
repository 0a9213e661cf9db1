// A published figure, and the way to get the same figure from the model.
//
// Each family of systems has a file that lists its figures. To add one, declare its function here, and call it in
// figure.cpp.
#pragma once

#include <array>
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

// How the source says that the true value stands to its own. A limit that the model keeps has no error.
enum class Relation { equal, at_most, at_least };

// What agreement with a figure shows. Only a prediction tests the model against hardware.
enum class Kind {
  prediction,  // Measured on the hardware, and no parameter was chosen to meet it.
  fitted,      // A parameter or an assumption was chosen to meet it.
  formula,     // Calculated on one side or the other, as a count of block RAMs is.
  limit,       // Only an upper or a lower bound is published.
  derived,     // Not published: worked out here from a statement such as "in proportion".
  repeat,      // Another figure already counts this value or this run, or it is the sum of others.
};
constexpr std::array kKindNames = {"prediction", "fitted", "formula", "limit", "derived", "repeat"};
constexpr const char* name_of(Kind kind) { return kKindNames[static_cast<size_t>(kind)]; }

// Where a figure lies on a curve, such as of time against file size.
struct CurvePoint {
  std::string curve;
  std::string x_label;
  double x = 0;
};

struct Figure {
  std::string system;  // Such as "ml410-ram".
  std::string topic;   // Such as "Throughput". A system's figures of one topic share a chart and a unit.
  std::string name;    // Unlike any other of that system and topic.
  std::string unit;    // Empty for a ratio.
  double published = 0;
  double bound = kLongRunBound;
  std::function<double()> model;  // Runs the model. Figures are modelled on several threads, so it shares no state.
  Relation relation = Relation::equal;
  Kind kind = Kind::fitted;  // So that nothing counts as a prediction by default.
  // If all the figures of a chart have one, they are drawn as curves on logarithmic axes, and otherwise as bars.
  std::optional<CurvePoint> point;
};

using Figures = std::vector<Figure>;

void add_ideal_figures(Figures& figures);
void add_ml410_figures(Figures& figures);
void add_ml605_figures(Figures& figures);
void add_bluessd_figures(Figures& figures);
void add_ispfs_figures(Figures& figures);
void add_minflash_figures(Figures& figures);

// Listing them runs nothing.
Figures all_figures();
// Throws if the system has none.
Figures figures_of(const std::string& system);

}  // namespace hwfs::validate
