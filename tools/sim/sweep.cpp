#include "tools/sim/sweep.h"

#include "device/base/bytes.h"
#include "device/base/size.h"
#include "device/base/text.h"
#include "tools/sim/options.h"
#include "tools/sim/system.h"

namespace hwfs::sim {
namespace {

constexpr size_t kMostPoints = 10'000;

// In the unit of `like`: 1K..4K has sizes, and 1..4096 has counts.
std::string spell(uint64_t value, std::string_view like) {
  if (like.find_first_not_of("0123456789") == std::string_view::npos) return std::to_string(value);
  std::string_view suffix;
  for (const std::string_view next : {"K", "M", "G", "T"}) {
    if (value % kKiB != 0) break;
    value /= kKiB;
    suffix = next;
  }
  return fmt::format("{}{}", value, suffix);
}

void add_values(std::string_view text, SweptParameter& parameter) {
  const size_t dots = text.find("..");
  if (dots == std::string_view::npos || parameter.key == "system") {
    parameter.values.emplace_back(text);
    return;
  }
  const std::string_view first_text = text.substr(0, dots);
  const std::string_view last_text = text.substr(dots + 2);
  const uint64_t first = parse_size(first_text);
  const uint64_t last = parse_size(last_text);
  if (first == 0 || first > last || std::ranges::count(text, '.') > 2) {
    refuse(EINVAL, "--sweep: '{}' cannot be gone through by doubling; write a range like 1..32, or list the values",
           text);
  }
  for (uint64_t value = first; value <= last; value *= 2) parameter.values.push_back(spell(value, last_text));
}

void assign(Experiment& experiment, const std::string& key, const std::string& value) {
  if (const auto option = std::ranges::find(options(), key, &Option::name); option != options().end()) {
    option->set(experiment, value);
  } else if (key == "system") {
    experiment.system = value;
  } else {
    experiment.settings.push_back(key + "=" + value);
  }
}

// Each point's outcome holds its experiment, and nothing else yet.
std::vector<SweepPoint> plan_points(const Experiment& base, const std::vector<SweptParameter>& parameters) {
  std::vector<SweepPoint> points = {{.outcome = {base}}};
  for (const SweptParameter& parameter : parameters) {
    if (std::ranges::count(parameters, parameter.key, &SweptParameter::key) > 1) {
      refuse(EINVAL, "--sweep: {} is given twice; list its values once", parameter.key);
    }
    if (points.size() * parameter.values.size() > kMostPoints) {
      refuse(E2BIG, "--sweep: that is more than {} runs; give fewer values", kMostPoints);
    }
    const std::vector<SweepPoint> earlier = std::exchange(points, {});
    for (const std::string& value : parameter.values) {
      for (SweepPoint point : earlier) {
        point.values.push_back(value);
        assign(point.outcome.experiment, parameter.key, value);
        points.push_back(std::move(point));
      }
    }
  }
  return points;
}

}  // namespace

SweptParameter SweptParameter::parse(const std::string& text) {
  const size_t equals = text.find('=');
  if (equals == std::string::npos) refuse(EINVAL, "--sweep: '{0}' has no values; write {0}=A,B,C", text);
  SweptParameter parameter{text.substr(0, equals)};
  for (const std::string_view value : split(std::string_view(text).substr(equals + 1), ',')) {
    if (!value.empty()) add_values(value, parameter);
  }
  if (parameter.values.empty()) refuse(EINVAL, "--sweep: '{0}' has no values; write {0}=A,B,C", parameter.key);
  return parameter;
}

std::string Sweep::label(const SweepPoint& point, size_t first) const {
  std::string text;
  for (size_t i = first; i < parameters.size(); ++i) {
    text += fmt::format("{}{}={}", i > first ? " " : "", parameters[i].key, point.values[i]);
  }
  return text;
}

Sweep run_sweep(const Experiment& base, std::vector<SweptParameter> parameters,
                const std::vector<Observer*>& observers) {
  Sweep sweep{std::move(parameters)};
  sweep.points = plan_points(base, sweep.parameters);
  for (const SweepPoint& point : sweep.points) {
    check_options(point.outcome.experiment);
    describe_system(point.outcome.experiment);
  }
  for (SweepPoint& point : sweep.points) {
    try {
      point.outcome = run(point.outcome.experiment, observers);
    } catch (const Error& error) {
      if (sweep.parameters.empty()) throw;
      throw Error(error.kind(), error.code(), fmt::format("at {}: {}", sweep.label(point), error.what()));
    }
  }
  return sweep;
}

}  // namespace hwfs::sim
