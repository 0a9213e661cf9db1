#include "tools/compare/results.h"

#include <cmath>

namespace hwfs::compare {
namespace {

template <class Value>
std::vector<Value> sorted(const std::vector<Sample>& samples, Value Sample::* figure) {
  require(!samples.empty());
  std::vector<Value> values(samples.size());
  std::ranges::transform(samples, values.begin(), figure);
  std::sort(values.begin(), values.end());
  return values;
}

}  // namespace

Sample Series::median() const {
  Sample median;
  const size_t upper = samples.size() / 2;
  for (const auto time :
       {&Sample::seconds, &Sample::unmount_seconds, &Sample::cpu_seconds, &Sample::daemon_cpu_seconds}) {
    const std::vector<double> values = sorted(samples, time);
    median.*time = (values[(values.size() - 1) / 2] + values[upper]) / 2;
  }
  for (const auto count :
       {&Sample::flushes, &Sample::fragments, &Sample::requests, &Sample::read_bytes, &Sample::written_bytes})
    median.*count = sorted(samples, count)[upper];
  for (const auto figure : {&Sample::modelled_seconds, &Sample::write_amplification})
    median.*figure = sorted(samples, figure)[upper];
  median.is_loop_direct = std::ranges::all_of(samples, &Sample::is_loop_direct);
  return median;
}

double Series::fastest_seconds() const { return sorted(samples, &Sample::seconds).front(); }
double Series::slowest_seconds() const { return sorted(samples, &Sample::seconds).back(); }

bool Series::rounds_disagree() const {
  constexpr double kFactor = 3;
  constexpr double kJitterSeconds = 0.01;  // One wait for a processor can triple a shorter time.
  return !failure && slowest_seconds() > std::max(kFactor * fastest_seconds(), fastest_seconds() + kJitterSeconds);
}

bool Results::has(std::string_view contender) const {
  return std::ranges::count(contenders, contender, &Contender::name) != 0;
}

std::optional<double> Results::ratio(const std::string& workload, std::string_view contender,
                                     std::string_view other) const {
  if (!has(contender) || !has(other)) return std::nullopt;
  const Series& above = series.at(workload).at(std::string(contender));
  const Series& below = series.at(workload).at(std::string(other));
  if (above.failure || below.failure) return std::nullopt;
  return above.median().seconds / below.median().seconds;
}

std::optional<double> Results::modelled_ratio(const std::string& workload, std::string_view contender,
                                              std::string_view other) const {
  if (!ratio(workload, contender, other)) return std::nullopt;
  const auto above = series.at(workload).at(std::string(contender)).median().modelled_seconds;
  const auto below = series.at(workload).at(std::string(other)).median().modelled_seconds;
  return above && below > 0.0 ? std::optional(*above / *below) : std::nullopt;
}

std::optional<double> Results::mean_ratio(std::string_view contender, std::string_view other) const {
  double product = 1;
  int count = 0;
  for (const Workload& workload : workloads) {
    if (!workload.is_main) continue;
    const std::optional<double> factor = ratio(workload.name, contender, other);
    if (!factor) return std::nullopt;
    product *= *factor;
    ++count;
  }
  return count == 0 ? std::nullopt : std::optional(std::pow(product, 1.0 / count));
}

bool Results::succeeded() const {
  bool measured = false;
  for (const auto& [workload, by_contender] : series) {
    for (const auto& [contender, one] : by_contender) {
      if (one.failure && contender == kHwfs) return false;
      measured = measured || !one.failure;
    }
  }
  return measured && std::ranges::count(skipped, kHwfs, &Skipped::name) == 0;
}

}  // namespace hwfs::compare
