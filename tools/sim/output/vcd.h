#pragma once

#include <array>
#include <map>

#include "tools/sim/observer.h"
#include "tools/sim/output/output_file.h"

namespace hwfs::sim {

// Writes a run as a value change dump, for a waveform viewer: the engine's state and ports, and the device's queue.
class VcdWriter final : public Observer {
 public:
  explicit VcdWriter(std::string path) : file_(std::move(path)) {}

  void command_begins(const engine::Command& command, Time now) override;
  void command_ends(const engine::Reply& reply, Time now) override;
  void state(engine::State state, Period period) override;
  void request(const device::Request& request, Period period) override;
  void run_ends(Time now) override;

  enum Signal : uint8_t {
    state_number,
    state_text,
    waiting,
    operation,
    filename,
    length,
    offset,
    new_command,
    done,
    file_not_found,
    read_fifo,
    write_fifo,
    request_operation,
    request_offset,
    request_length,
    outstanding,
    signal_count,
  };

 private:
  struct Change {
    Signal signal;
    uint64_t value;  // For `outstanding`, what is added to it.
  };

  void set(Time time, Signal signal, uint64_t value) { pending_.emplace(time, Change{signal, value}); }
  void write_before(Time limit);
  void write_header();
  void write_value(Signal signal);

  OutputFile file_;
  // Requests are reported late, so changes wait here until nothing can come before them.
  std::multimap<Time, Change> pending_;
  std::array<uint64_t, signal_count> values_{};
  std::optional<std::array<uint64_t, signal_count>> written_;
  Time state_ended_{};
  bool is_new_command_ = false;
};

}  // namespace hwfs::sim
