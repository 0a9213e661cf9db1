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
  await_read,  // The chip rests until a read that it depends on has ended.
};

class NandScheduler {
 public:
  NandScheduler(EventClock& clock, const NandParameters& parameters);

  void run(Chip chip, NandOperation operation, Callback done = {});
  // Reads a page of `source`. What `chip` is given next waits for that.
  void read_for(Chip chip, Chip source);
  bool is_idle() const { return busy_chips_ == 0; }

  void report(Statistics& statistics) const;

 private:
  struct Job {
    NandOperation operation{};
    Callback done;
  };
  struct ChipQueue {
    bool busy = false;
    int32_t reads_ahead = 0;  // The reads that have ended for this chip, minus the waits that it has begun.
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
