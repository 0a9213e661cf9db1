#include "device/hdd/platter.h"

#include <algorithm>
#include <cmath>

namespace hwfs::device::hdd {

Platter::Platter(const PlatterParameters& parameters)
    : parameters_(parameters),
      turn_(from_ms(60'000 / parameters.rpm)),
      outer_turn_bytes_(parameters.outer_mb_per_s * 1e6 * to_seconds(turn_)) {
  const double inner_turn_bytes = parameters.inner_mb_per_s * 1e6 * to_seconds(turn_);
  turns_ = 2 * static_cast<double>(parameters.capacity_bytes) / (outer_turn_bytes_ + inner_turn_bytes);
  shrink_bytes_ = (outer_turn_bytes_ - inner_turn_bytes) / turns_;
}

// Solves offset = outer * turns - shrink * turns^2 / 2, in a form that holds when nothing shrinks.
double Platter::position_of(uint64_t offset_bytes) const {
  const auto offset = static_cast<double>(offset_bytes);
  const double here = std::sqrt(std::max(0.0, outer_turn_bytes_ * outer_turn_bytes_ - 2 * shrink_bytes_ * offset));
  return 2 * offset / (outer_turn_bytes_ + here);
}

// The arm accelerates for half of the way, so time grows with the root of distance.
Time Platter::seek_time(double tracks) const {
  if (tracks < 1) return {};
  return from_ms(parameters_.track_seek_ms +
                 (parameters_.full_seek_ms - parameters_.track_seek_ms) * std::sqrt(tracks / turns_));
}

Time Platter::time_to_reach(double position, Time now) const {
  // Rounding must not make the head miss the byte that it is over, and wait a whole turn.
  constexpr double kToleranceTurns = 1e-6;
  const Time seek = seek_time(std::abs(position - head_));
  const double angle = to_seconds((now + seek) % turn_) / to_seconds(turn_);
  const double ahead = position - angle;
  const double wait_turns = ahead - std::floor(ahead + kToleranceTurns);
  return seek + from_ps(wait_turns * static_cast<double>(turn_.count()));
}

Time Platter::pass_over(uint64_t offset_bytes, uint64_t length_bytes, Time now) {
  const double start = position_of(offset_bytes);
  const Time reach = time_to_reach(start, now);
  head_ = position_of(offset_bytes + length_bytes);
  return std::max(Time{}, reach + from_ps((head_ - start) * static_cast<double>(turn_.count())));
}

}  // namespace hwfs::device::hdd
