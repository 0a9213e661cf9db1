// How long NAND takes. A chip does one thing at a time; the chips of a bus take turns on it to move pages.
#pragma once

#include <deque>

#include "device/nand/nand_parameters.h"
#include "device/statistics.h"
#include "device/time/event_clock.h"

namespace hwfs::device::nand {

enum class NandOperation : uint8_t {
  read,         // Someone is waiting for it, so it may pass the others in its chip's queue.
  queued_read,  // Such as the first half of a copy.
  program,
  erase,
};

class NandScheduler {
 public:
  NandScheduler(EventClock& clock, const NandParameters& parameters);

  void run(Chip chip, NandOperation operation, Callback done = {});
  bool is_idle() const { return busy_chips_ == 0; }

  void report(Statistics& statistics) const;

 private:
  struct Job {
    NandOperation operation{};
    Callback done;
  };
  struct ChipQueue {
    bool busy = false;
    Callback running;
    std::deque<Job> urgent;
    std::deque<Job> waiting;
  };

  void start(Chip chip, const Job& job);
  Time cross_bus(Chip chip);
  void finish(Chip chip);

  EventClock& clock_;
  NandParameters nand_;
  Time page_transfer_;
  std::vector<ChipQueue> chips_;
  std::vector<Resource> buses_;
  uint32_t busy_chips_ = 0;
  uint64_t pages_read_ = 0;
};

}  // namespace hwfs::device::nand
