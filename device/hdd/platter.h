// The mechanics of a hard disk. The data is one spiral from the outer edge inwards, as track skew makes it seem, and
// each turn holds a little less than the one before.
#pragma once

#include "device/time/time.h"

namespace hwfs::device::hdd {

// docs/devices.md says what each means.
struct PlatterParameters {
  uint64_t capacity_bytes = 160'000'000'000;
  double rpm = 7200;
  double outer_mb_per_s = 107;
  double inner_mb_per_s = 55;
  double track_seek_ms = 2;
  double full_seek_ms = 15;
};

class Platter {
 public:
  explicit Platter(const PlatterParameters& parameters);

  // Where a byte lies, in turns from the spiral's start.
  double position_of(uint64_t offset_bytes) const;

  // How long the head needs to seek, and then to wait for that place to come round.
  Time time_to_reach(double position, Time now) const;

  // Reaches the range and passes over it. Returns how long that takes.
  Time pass_over(uint64_t offset_bytes, uint64_t length_bytes, Time now);

 private:
  Time seek_time(double tracks) const;

  PlatterParameters parameters_;
  Time turn_;
  double outer_turn_bytes_;
  double turns_;
  double shrink_bytes_;  // From one turn to the next.
  double head_ = 0;
};

}  // namespace hwfs::device::hdd
