#pragma once

#include <string_view>

#include "core/engine/command.h"
#include "core/engine/cycle_counter.h"
#include "device/device.h"

namespace hwfs::sim {

using device::Time;

struct Period {
  Time begin{};
  Time end{};
};

// Watches a run as it happens. It gets only the events of the measured part, and times count from that part's start.
class Observer {
 public:
  virtual ~Observer() = default;

  // Also while the drive and the file are prepared.
  virtual void progress(std::string_view /*stage*/, uint64_t /*done_bytes*/, uint64_t /*total_bytes*/) {}

  virtual void command_begins(const engine::Command& /*command*/, Time /*now*/) {}
  virtual void command_ends(const engine::Reply& /*reply*/, Time /*now*/) {}
  virtual void state(engine::State /*state*/, Period /*period*/) {}

  // Requests come in the order in which they began, some time after they ended.
  virtual void request(const device::Request& /*request*/, Period /*period*/) {}

  virtual void run_ends(Time /*now*/) {}
};

}  // namespace hwfs::sim
