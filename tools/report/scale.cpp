#include "tools/report/scale.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace hwfs::report {
namespace {

constexpr double kMostSteps = 6;

// The smallest of 1, 2 or 5 times a power of ten that is at least `wanted`.
double round_step(double wanted) {
  const double power = std::pow(10, std::floor(std::log10(wanted)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= wanted) return factor * power;
  }
  return 10 * power;
}

// At least two multiples of `step`, that enclose `low` and `high`.
std::vector<double> multiples(double step, double low, double high) {
  const auto first = std::lround(std::floor(low / step));
  const auto last = std::max(first + 1, std::lround(std::ceil(high / step)));
  std::vector<double> ticks;
  for (auto i = first; i <= last; ++i) ticks.push_back(static_cast<double>(i) * step);
  return ticks;
}

}  // namespace

Scale::Scale(const std::vector<double>& values, bool logarithmic, double first_place, double last_place)
    : logarithmic_(logarithmic), first_place_(first_place), last_place_(last_place) {
  std::vector<double> shown;
  for (const double value : values) {
    if (shows(value)) shown.push_back(logarithmic ? std::log10(value) : value);
  }
  if (!logarithmic || shown.empty()) shown.push_back(0);
  const auto [low, high] = std::ranges::minmax(shown);
  if (logarithmic) {
    ticks_ = multiples(std::max(1.0, std::ceil((high - low) / kMostSteps)), low, high);
    for (double& tick : ticks_) tick = std::pow(10, tick);
  } else {
    ticks_ = multiples(high > low ? round_step((high - low) / kMostSteps) : 1, low, high);
  }
}

void Scale::use_ticks(std::vector<double> ticks) {
  std::erase_if(ticks, [this](double tick) { return !shows(tick); });
  std::ranges::sort(ticks);
  if (!ticks.empty() && ticks.front() < ticks.back()) ticks_ = std::move(ticks);
}

bool Scale::shows(double value) const { return std::isfinite(value) && (!logarithmic_ || value > 0); }

double Scale::place(double value) const {
  const double low = ticks_.front();
  const double high = ticks_.back();
  const double share = logarithmic_ ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low);
  return std::lerp(first_place_, last_place_, share);
}

std::string format_value(double value) {
  const bool whole = std::abs(value) >= 100 && std::abs(value) < 1e7;
  return whole ? fmt::format("{:.0f}", value) : fmt::format("{:.3g}", value);
}

}  // namespace hwfs::report
