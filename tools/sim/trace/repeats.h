// The block layer can report one request twice: when a busy driver has it requeued and it is issued again, and, in
// some kernels, when it is split and its rest is queued again.
#pragma once

#include <deque>
#include <string>
#include <vector>

#include "device/device.h"

namespace hwfs::sim {

struct BlockRequest {
  std::string disk;
  device::Operation operation = device::Operation::flush;
  uint64_t begin_bytes = 0;
  uint64_t end_bytes = 0;
};

class RepeatFilter {
 public:
  // These return the parts of the request that have not been reported before.
  std::vector<BlockRequest> queue(const BlockRequest& request);
  std::vector<BlockRequest> issue(const BlockRequest& request);

  void split(std::string_view disk, uint64_t rest_begin_bytes);
  void requeue(const BlockRequest& request);
  void complete(const BlockRequest& request);

 private:
  // Oldest first. A trace may lack the events that would remove them, so only the latest are kept.
  std::deque<BlockRequest> in_driver_;
  std::deque<BlockRequest> requeued_;

  BlockRequest last_queued_;
  bool was_split_ = false;  // Then `last_queued_` is the rest.
};

}  // namespace hwfs::sim
