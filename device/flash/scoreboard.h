// The scheduler of one bus. It knows what each chip wants next, and gives out the bus.
//
// Short bursts go first, round robin over the chips: a command, or a poll of a working chip's status. Then the oldest
// request moves its page, which holds the bus until it has passed the ECC as well. A chip serves its requests in order.
//
// Polls fill whatever time the bus has to spare, where they cost nothing. So only two kinds are counted: one for each
// working chip after every transfer, and the one that finds the chip ready.
#pragma once

#include <deque>
#include <functional>

#include "device/flash/command.h"
#include "device/flash/flash_parameters.h"
#include "device/time/event_clock.h"

namespace hwfs::device::flash {

// Summed over requests.
struct StageTimes {
  Time command{};
  Time nand{};  // From the command, or the page that follows it, until a poll finds the chip ready.
  Time ecc{};
  Time transfer{};
  Time status{};  // Bus time of polls.
};

class Scoreboard {
 public:
  // `times` is added to. `done` hears the tag of each request that ends.
  Scoreboard(EventClock& clock, const FlashParameters& parameters, StageTimes& times, std::function<void(Tag)> done);
  Scoreboard(const Scoreboard&) = delete;

  // A write keeps its place in the queue, and waits there until its page is supplied.
  void add(uint32_t chip, Tag tag, PageOperation operation);
  void supply_page(uint32_t chip, Tag tag);

 private:
  struct Job {
    Tag tag;
    PageOperation operation;
    uint64_t arrival;
    bool lacks_page;
  };
  enum class Stage : uint8_t { command, working, transfer };
  struct Chip {
    std::deque<Job> jobs;
    Stage stage = Stage::command;
    bool poll_is_due = false;
    Time began_work{};
    Time ready_at{};

    bool wants_burst() const;
  };

  void arbitrate();
  void start_burst(Chip& chip);
  void end_burst(Chip& chip);
  void start_transfer(Chip& chip);
  void end_transfer(Chip& chip);
  void set_working(Chip& chip, double microseconds);
  void finish(Chip& chip);

  EventClock& clock_;
  const FlashParameters& flash_;
  StageTimes& times_;
  std::function<void(Tag)> done_;
  Time page_transfer_;
  std::vector<Chip> chips_;
  uint32_t next_chip_ = 0;
  uint64_t arrivals_ = 0;
  bool bus_is_busy_ = false;
};

}  // namespace hwfs::device::flash
