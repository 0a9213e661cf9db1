#pragma once

#include <vector>

#include "tools/sim/observer.h"
#include "tools/sim/output/output_file.h"

namespace hwfs::sim {

// Writes a run in the JSON trace format that ui.perfetto.dev opens: a track of the engine's commands, one of its
// states, and as many of the device's requests as were outstanding together.
class PerfettoWriter final : public Observer {
 public:
  explicit PerfettoWriter(std::string path) : file_(std::move(path)) {}

  void command_begins(const engine::Command& command, Time now) override;
  void command_ends(const engine::Reply& reply, Time now) override;
  void state(engine::State state, Period period) override;
  void request(const device::Request& request, Period period) override;
  void run_ends(Time now) override;

 private:
  struct Track {
    int process;
    size_t number;
  };

  void begin_event();
  void name_track(Track track, std::string_view name);
  void slice(Track track, std::string_view name, Period period, const std::string& arguments = "");

  OutputFile file_;
  engine::Command command_;
  std::optional<Time> command_began_;
  Time state_ended_{};
  std::vector<Time> lanes_;  // When each of the device's tracks is free again.
};

}  // namespace hwfs::sim
