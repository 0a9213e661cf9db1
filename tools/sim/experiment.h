// One workload on one modelled system, and what came of it. Nothing is stored in files: a model lives in memory.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/engine/cycle_counter.h"
#include "device/statistics.h"

namespace hwfs::sim {

class Observer;
class Trace;

// This share of the random requests goes to this share of the addresses. Equal shares are uniform.
struct Skew {
  double request_share = 0.5;
  double address_share = 0.5;
};

// What is left unset comes from the system, or from the workload.
struct Experiment {
  std::string system;                 // A built-in name, a system file or any other DEVICE that is a model.
  std::vector<std::string> settings;  // KEY=VALUE, over the system's own. A key reaches each device that has it.
  std::string workload;
  std::shared_ptr<const Trace> trace;  // In place of the workload. Its requests go straight to the device.
  uint64_t size_bytes = 0;             // How much is moved, and the size of the file.
  std::optional<uint64_t> block_bytes;
  std::optional<uint32_t> queue_depth;    // With a trace, this replaces its timestamps.
  std::optional<uint64_t> request_bytes;  // Of one command to the engine, or with `raw` one request to the device.
  std::optional<uint64_t> span_bytes;     // Where random requests fall: the file, or with `raw` the whole device.
  Skew skew;
  bool raw = false;           // Drive the device without the file system.
  bool precondition = false;  // First fill the device, and age it until GC is steady.
  bool fold = false;          // Wrap a trace's addresses that lie past the device's end, which are otherwise refused.
  bool payload = false;       // Carry bytes through the models. It takes memory, and changes no time or counter.
  bool rtl = false;           // The clocked core takes the place of the engine.
  std::function<void(std::string_view)> waveform;  // With `rtl`, this takes a value change dump of its signals.
  uint64_t seed = 1;
  uint32_t intervals = 10;
};

struct Latency {
  uint64_t count = 0;
  double mean_seconds = 0;
  double median_seconds = 0;
  double p90_seconds = 0;
  double p99_seconds = 0;
  double p999_seconds = 0;
  double greatest_seconds = 0;
};

// The engine's time and the waits add up to the whole.
struct Breakdown {
  double engine_seconds = 0;   // The engine's cycles, during which the device may be working too.
  double waiting_seconds = 0;  // The engine waits for the device.
  double device_seconds = 0;   // The device has a request, whatever the engine does.
  std::array<uint64_t, engine::kStateCount> cycles_by_state{};
};

// Summed over all the drives of the system.
struct FlashCounts {
  uint64_t host_bytes = 0;
  uint64_t programmed_bytes = 0;
  uint64_t pages_programmed = 0;
  uint64_t pages_copied = 0;
  uint64_t collections = 0;
  uint64_t erases = 0;
  uint64_t blocks = 0;  // That the drives have.

  double write_amplification() const;
  double erases_per_block() const;
  FlashCounts since(const FlashCounts& earlier) const;
};

// A period of the run, which holds an equal share of its work.
struct Interval {
  double seconds = 0;
  uint64_t bytes = 0;
  std::optional<FlashCounts> flash;
};

// Times and counts cover the run, with its open and close, and nothing that prepared the file or the drive.
struct Outcome {
  Experiment experiment;  // With what was left unset filled in.
  double seconds = 0;
  uint64_t bytes = 0;
  bool uses_data_path = true;  // Whether those bytes pass through the engine; a deleted file's do not.
  uint64_t device_bytes = 0;
  double engine_clock_mhz = 0;
  std::string profile;      // Of the volume; empty with `raw`.
  uint32_t block_rams = 0;  // That the engine's buffers take.
  Latency latency;          // Of the workload's commands, or with `raw` of its requests.
  Latency device_latency;   // Of all that the device was asked.
  Breakdown breakdown;
  std::optional<FlashCounts> flash;
  std::vector<Interval> intervals;
  device::Statistics workload;  // What only this workload or trace counts.
  std::vector<std::string> notes;

  double mb_per_s() const;
  double requests_per_second() const;
  // The time that the bytes need on the engine's data path, over the time taken. It is 0 if they need none.
  double efficiency() const;
};

// The same experiment always has the same outcome. Throws if it cannot be run, and says why.
Outcome run(const Experiment& experiment, const std::vector<Observer*>& observers = {});

}  // namespace hwfs::sim
