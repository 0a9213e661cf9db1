#pragma once

#include <vector>

#include "tools/sim/bench.h"
#include "tools/sim/range_locks.h"

namespace hwfs::sim {

// A request as a workload or a trace has it: of any length, and with no bytes.
struct Io {
  device::Operation operation = device::Operation::flush;
  uint64_t offset_bytes = 0;
  uint64_t length_bytes = 0;
  std::optional<Time> arrival;  // Since the driver was made. With none, it comes as soon as there is room for it.
};

// The host of a raw device. It issues requests in order, keeps at most `depth` outstanding, splits long ones, and holds
// one back while it overlaps an earlier one, unless both are reads. A flush overlaps every write.
class RequestDriver {
 public:
  // A request's latency includes any wait after its arrival.
  RequestDriver(Bench& bench, uint32_t depth, Measurement* measurement = nullptr);

  void issue(const Io& io);
  void drain();
  // Waits for all, and then makes the writes durable.
  void flush();

 private:
  struct Job {
    Time began{};
    Time ended{};
    uint32_t parts = 0;
  };

  void submit_part(uint32_t job, const Io& io, uint64_t skip_bytes, uint64_t length_bytes);
  void collect_part();
  void end_part(uint32_t job);

  device::Device& device_;
  device::EventClock& clock_;
  Time origin_;
  Bytes zeros_;
  uint64_t longest_bytes_;
  Measurement* measurement_;
  std::vector<Job> jobs_;
  std::vector<uint32_t> free_jobs_;
  RangeLocks locks_;
  std::vector<uint32_t> job_of_tag_;
  std::vector<device::Tag> free_tags_;
};

}  // namespace hwfs::sim
