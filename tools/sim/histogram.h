#pragma once

#include <vector>

#include "device/time/time.h"
#include "tools/sim/experiment.h"

namespace hwfs::sim {

// Any number of latencies in a fixed amount of memory. Percentiles are within 0.4%; the other figures are exact.
class Histogram {
 public:
  Histogram();

  void add(device::Time latency);
  Latency summary() const;

 private:
  double percentile(double share) const;

  std::vector<uint64_t> buckets_;
  uint64_t count_ = 0;
  device::Time sum_{};
  device::Time least_{};
  device::Time greatest_{};
};

}  // namespace hwfs::sim
