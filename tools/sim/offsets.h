#pragma once

#include <random>

#include "tools/sim/experiment.h"

namespace hwfs::sim {

enum class Order { sequential, random };

// Where a workload's requests fall, each at a multiple of its length. The hot addresses of a skewed load come first.
class Offsets {
 public:
  Offsets(Order order, uint64_t span_bytes, uint64_t request_bytes, Skew skew, uint64_t seed)
      : order_(order),
        request_bytes_(request_bytes),
        places_(order == Order::random ? span_bytes / request_bytes : (span_bytes - 1) / request_bytes + 1),
        hot_places_(static_cast<uint64_t>(static_cast<double>(places_) * skew.address_share)),
        hot_share_(skew.request_share),
        is_skewed_(skew.request_share != skew.address_share && hot_places_ > 0),
        random_(seed) {}

  uint64_t next() {
    if (order_ == Order::sequential) return count_++ % places_ * request_bytes_;
    if (!is_skewed_) return below(places_) * request_bytes_;
    const bool is_hot = static_cast<double>(random_()) * 0x1p-64 < hot_share_;
    return (is_hot ? below(hot_places_) : hot_places_ + below(places_ - hot_places_)) * request_bytes_;
  }

 private:
  // The standard's distributions differ between libraries, and a seed must mean the same everywhere.
  uint64_t below(uint64_t limit) { return static_cast<uint64_t>(static_cast<__uint128_t>(random_()) * limit >> 64); }

  Order order_;
  uint64_t request_bytes_;
  uint64_t places_;
  uint64_t hot_places_;
  double hot_share_;
  bool is_skewed_;
  std::mt19937_64 random_;
  uint64_t count_ = 0;
};

}  // namespace hwfs::sim
