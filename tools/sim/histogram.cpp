#include "tools/sim/histogram.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace hwfs::sim {
namespace {

// A bucket is named by the exponent and the first seven bits of the picoseconds as a double.
constexpr int kDroppedBits = 52 - 7;
constexpr uint64_t kFirstBucket = std::bit_cast<uint64_t>(1.0) >> kDroppedBits;
constexpr uint64_t kBuckets = 128 << 7;

double middle_seconds(uint64_t bucket) {
  return std::bit_cast<double>((2 * (bucket + kFirstBucket) + 1) << (kDroppedBits - 1)) / 1e12;
}

}  // namespace

Histogram::Histogram() : buckets_(kBuckets) {}

void Histogram::add(device::Time latency) {
  const double picoseconds = std::max(1.0, static_cast<double>(latency.count()));
  ++buckets_[(std::bit_cast<uint64_t>(picoseconds) >> kDroppedBits) - kFirstBucket];
  least_ = count_++ == 0 ? latency : std::min(least_, latency);
  greatest_ = std::max(greatest_, latency);
  sum_ += latency;
}

double Histogram::percentile(double share) const {
  const auto rank = static_cast<uint64_t>(std::ceil(share * static_cast<double>(count_)));
  uint64_t bucket = 0;
  for (uint64_t seen = buckets_[0]; seen < rank;) seen += buckets_[++bucket];
  return std::clamp(middle_seconds(bucket), device::to_seconds(least_), device::to_seconds(greatest_));
}

Latency Histogram::summary() const {
  return {.count = count_,
          .mean_seconds = device::share(device::to_seconds(sum_), static_cast<double>(count_)),
          .median_seconds = percentile(0.5),
          .p90_seconds = percentile(0.9),
          .p99_seconds = percentile(0.99),
          .p999_seconds = percentile(0.999),
          .greatest_seconds = device::to_seconds(greatest_)};
}

}  // namespace hwfs::sim
