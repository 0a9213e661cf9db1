#include "tools/validate/validation.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>
#include <iterator>
#include <limits>
#include <mutex>
#include <thread>

#include "device/base/error.h"

namespace hwfs::validate {
namespace {

// Each holds a model in memory.
constexpr unsigned kMostThreads = 4;

Result model(const Figure& figure) {
  try {
    return {figure, figure.model()};
  } catch (const Error& error) {
    refuse(error.code(), "cannot model '{}' of {}: {}", figure.name, figure.system, error.what());
  }
}

}  // namespace

double Result::error() const {
  if (!std::isfinite(modelled)) return std::numeric_limits<double>::infinity();
  const double excess = modelled / figure.published - 1;
  switch (figure.relation) {
    case Relation::at_most: return std::max(excess, 0.0);
    case Relation::at_least: return std::min(excess, 0.0);
    default: return excess;
  }
}

bool Result::is_within_bound() const { return std::abs(error()) <= figure.bound; }

double Validation::median_error() const {
  std::vector<double> errors;
  for (const Result& result : results) {
    if (result.figure.relation == Relation::equal) errors.push_back(std::abs(result.error()));
  }
  if (errors.empty()) return 0;
  std::ranges::sort(errors);
  return (errors[(errors.size() - 1) / 2] + errors[errors.size() / 2]) / 2;
}

double Validation::largest_error() const {
  double largest = 0;
  for (const Result& result : results) largest = std::max(largest, std::abs(result.error()));
  return largest;
}

Validation Validation::only(Kind kind) const {
  Validation part;
  std::ranges::copy_if(results, std::back_inserter(part.results),
                       [&](const Result& result) { return result.figure.kind == kind; });
  return part;
}

size_t Validation::failures() const {
  return results.size() - std::ranges::count_if(results, &Result::is_within_bound);
}

Validation validate(const Figures& figures, const OnProgress& progress) {
  Validation validation{std::vector<Result>(figures.size())};
  std::atomic<size_t> next = 0;
  std::mutex progress_mutex;
  size_t done = 0;
  const auto work = [&] {
    for (size_t index = next++; index < figures.size(); index = next++) {
      validation.results[index] = model(figures[index]);
      const std::scoped_lock lock(progress_mutex);
      if (progress) progress(++done, figures.size());
    }
  };
  std::vector<std::future<void>> workers(std::clamp(std::thread::hardware_concurrency(), 1U, kMostThreads));
  for (auto& worker : workers) worker = std::async(std::launch::async, work);
  for (auto& worker : workers) worker.get();
  return validation;
}

}  // namespace hwfs::validate
