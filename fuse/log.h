#pragma once

#include <string>

#include "device/base/steady_clock.h"

namespace hwfs::fuse {

// The daemon's log: standard error until it leaves the terminal, and then syslog.
class Log {
 public:
  explicit Log(std::string device_name) : device_name_(std::move(device_name)) {}

  void switch_to_syslog();

  // A damaged volume can fail thousands of requests, so after a burst this keeps to one line a second.
  void write(std::string_view text);
  bool has_room() const { return budget_spent_until_ <= SteadyClock::now() + kBurst; }

 private:
  static constexpr std::chrono::seconds kLineCost{1};
  static constexpr auto kBurst = 200 * kLineCost;

  std::string device_name_;
  bool uses_syslog_ = false;
  SteadyClock::time_point budget_spent_until_;
  uint64_t lines_dropped_ = 0;
};

}  // namespace hwfs::fuse
