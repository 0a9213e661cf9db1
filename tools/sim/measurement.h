#pragma once

#include <deque>

#include "tools/sim/histogram.h"
#include "tools/sim/observer.h"

namespace hwfs::sim {

// Follows a device's requests through the measured part of a run.
class Measurement {
 public:
  // It starts now. Each of the intervals ends when its share of `total_bytes` has been moved.
  Measurement(device::Device& device, uint64_t total_bytes, uint32_t intervals, std::vector<Observer*> observers);

  Time elapsed() const { return clock_.now() - origin_; }

  void note_submitted(const device::Request& request);
  void note_ended(const device::Completion& completion, uint64_t moved_bytes);
  void note_latency(Time latency) { latency_.add(latency); }

  // No request is outstanding.
  void finish(Outcome& outcome);

 private:
  struct Entry {
    device::Request request;
    Period period;
    bool has_ended = false;
  };
  // The totals at the end of an interval.
  struct Totals {
    Time time{};
    uint64_t bytes = 0;
    std::optional<FlashCounts> flash;
  };

  void retire(const Entry& entry);
  void mark(Time time, uint64_t bytes);

  device::Device& device_;
  device::EventClock& clock_;
  Time origin_;
  uint64_t total_bytes_;
  uint64_t interval_bytes_;
  std::vector<Observer*> observers_;

  std::deque<Entry> entries_;  // In order of submission, from the oldest that is outstanding.
  std::vector<Entry*> entry_of_tag_;
  Time busy_{};
  Time busy_until_{};
  Time last_ended_{};
  Histogram latency_;
  Histogram device_latency_;
  std::vector<Totals> marks_;
  uint64_t next_mark_bytes_ = 0;
};

}  // namespace hwfs::sim
