#pragma once

#include <sys/resource.h>

#include "device/base/steady_clock.h"

namespace hwfs::compare {

struct Cost {
  double seconds = 0;
  double cpu_seconds = 0;

  Cost& operator+=(const Cost& more) {
    seconds += more.seconds;
    cpu_seconds += more.cpu_seconds;
    return *this;
  }
};

inline double cpu_seconds(const rusage& usage) {
  return static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
}

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(SteadyClock::now() - began_).count(); }

 private:
  SteadyClock::time_point began_ = SteadyClock::now();
};

// The time that `action` takes, and the CPU time that this process spends on it.
template <class Action>
Cost cost_of(Action action) {
  rusage before{};
  rusage after{};
  getrusage(RUSAGE_SELF, &before);
  const Stopwatch stopwatch;
  action();
  getrusage(RUSAGE_SELF, &after);
  return {stopwatch.seconds(), cpu_seconds(after) - cpu_seconds(before)};
}

}  // namespace hwfs::compare
