// Does the requests of all clients on one device, within its contract: a request waits for earlier ones that it
// overlaps, and long ones go in pieces. Requests take turns by the piece, and end in whatever order the device chooses.
#pragma once

#include <list>

#include "device/device.h"
#include "tools/serve/client_request.h"

namespace hwfs::serve {

// What is known of a device from its description.
struct DeviceTraits {
  bool is_immediate = false;  // It does a request's work as it is submitted, so a queue gains nothing.
  bool keeps_holes = false;   // A discarded range that reads as zeros goes on doing so.
};

class Scheduler {
 public:
  Scheduler(device::Device& device, DeviceTraits traits);

  void add(std::unique_ptr<ClientRequest> request);
  bool is_idle() const { return tasks_.empty(); }

  // Fills the device's queue, waits for one piece, and adds to `ended` the request that it may complete.
  void step(ClientRequests& ended);

  // Waits for the pieces in the device, drops the rest, and flushes. Returns an errno value, or 0.
  int finish();

 private:
  // Zeros are written, or else a hole is punched and then verified, since a discard promises nothing.
  enum class Phase { read, write, discard, zero, punch, verify, flush };

  struct Task {
    std::unique_ptr<ClientRequest> request;
    size_t blockers = 0;  // Earlier tasks that it overlaps.
    Phase phase = Phase::read;
    uint64_t begin = 0;  // The phase covers the request's bytes from here to `end`.
    uint64_t end = 0;
    uint64_t issued = 0;
    uint32_t outstanding = 0;
    ByteVector verified;
  };
  using TaskRef = std::list<Task>::iterator;

  void start(TaskRef task);
  void begin_phase(TaskRef task, Phase phase, uint64_t begin, uint64_t end);
  bool begin_next_phase(TaskRef task);
  device::Request next_piece(Task& task);
  void retire(TaskRef task, ClientRequests& ended);

  device::Device& device_;
  device::Geometry geometry_;
  DeviceTraits traits_;
  ByteVector zeros_;
  std::list<Task> tasks_;  // Oldest first.
  std::deque<TaskRef> ready_;
  std::vector<TaskRef> task_of_tag_;
  std::vector<device::Tag> free_tags_;
  uint64_t last_read_end_bytes_ = 0;
  int flush_error_ = 0;
};

}  // namespace hwfs::serve
