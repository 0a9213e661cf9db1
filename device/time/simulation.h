#pragma once

#include <optional>
#include <string>

#include "device/time/event_clock.h"
#include "device/time/pacer.h"

namespace hwfs::device {

// The parameters that belong to a whole system, and to none of its devices.
struct SystemParameters {
  double engine_clock_mhz = 150;
  uint64_t engine_burst_bytes = 65536;
  uint32_t engine_queue_depth = 32;
  std::string engine_profile = "posix";  // These two are of the volume that `hwfs sim` makes.
  uint64_t engine_block_bytes = 4096;
  std::string engine_core = "later";
  double engine_read_acknowledge_ns = 0;
  double engine_write_acknowledge_ns = 0;
  double engine_cut_through_mb_per_s = 0;
  double engine_write_cycles_per_word = 1;
  uint32_t engine_scan_bytes = 4;  // What a search takes in each cycle.
  std::string sim_workload = "seq-read";
  bool pace = true;
  bool degraded = false;      // A mirror may lack members.
  uint64_t offset_bytes = 0;  // Where the volume lies on the device.
  uint64_t size_limit_bytes = 0;
};

// The time of one system: its clock, the engine's share in it, and its tie to the wall clock.
class Simulation {
 public:
  explicit Simulation(const SystemParameters& parameters) : parameters_(parameters) {}

  const SystemParameters& parameters() const { return parameters_; }
  EventClock& clock() { return clock_; }

  // The engine works for so many cycles, while the devices go on with what they were given.
  void run_engine(uint64_t cycles) { run_engine_from(clock_.now(), cycles); }
  // The same from another moment, which may be past. Returns when they end.
  Time run_engine_from(Time start, uint64_t cycles) {
    const Time end = start + from_us(static_cast<double>(cycles) / parameters_.engine_clock_mhz);
    clock_.advance(std::max(end - clock_.now(), Time{}));
    return end;
  }

  // For a program that serves others. It does nothing if the system says pace=off.
  void start_pacing(Pacer::Warning warn) {
    if (parameters_.pace) pacer_.emplace(clock_, wall_, std::move(warn));
  }
  void stop_pacing() { pacer_.reset(); }
  Pacer* pacer() { return pacer_ ? &*pacer_ : nullptr; }

  // How long the host must wait before it runs the clock's next event, if there is one. Unpaced, that is no time.
  std::optional<Time> time_until_event() const {
    const std::optional<Time> moment = clock_.next_event();
    if (!moment) return std::nullopt;
    return pacer_ ? std::max(pacer_->time_until(*moment), Time{}) : Time{};
  }

  void report(Statistics& statistics) const {
    statistics.add("modelled_seconds", to_seconds(clock_.now()));
    statistics.add("engine_clock_mhz", parameters_.engine_clock_mhz);
    statistics.add("pace", pacer_ ? "on" : "off");
    if (pacer_) pacer_->report(statistics);
  }

 private:
  SystemParameters parameters_;
  EventClock clock_;
  WallClock wall_;
  std::optional<Pacer> pacer_;
};

}  // namespace hwfs::device
