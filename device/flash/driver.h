// The hosts' end of the cluster. A command changes the chips at once, as in the SSD, so its caller knows the outcome;
// it then waits for a tag, and takes its time on the cluster.
//
// Reads that someone waits for go first. All else joins one queue, the backlog, which is sent in order. The host keeps
// a page until its write is acknowledged, so reading it meanwhile takes no command.
#pragma once

#include <unordered_set>

#include "device/flash/cluster.h"

namespace hwfs::device::flash {

class Driver {
 public:
  // `on_progress` is called whenever the backlog shrinks.
  Driver(EventClock& clock, const FlashParameters& parameters, Chips& chips, Callback on_progress);

  // Who sends the commands that follow.
  void act_as(Host host) { host_ = host; }

  Outcome run_first(const Command& command, Callback done);
  Outcome run(const Command& command);

  // What is run next is not sent until the backlog so far is acknowledged: a copy cannot be written before it is read.
  void fence() { fenced_ = true; }

  uint64_t backlog() const { return unsent_.size() + unacknowledged_; }
  void report(Statistics& statistics) const { cluster_.report(statistics); }

 private:
  struct Job {
    PageOperation operation{};
    Address address;
    Outcome outcome;
    Host host = 0;
    bool is_backlog = false;
    bool is_fenced = false;
    Callback done;
  };
  struct Port {
    std::vector<Job> sent;  // By tag.
    std::vector<Tag> free_tags;
    std::deque<Job> reads;
  };

  void send(std::deque<Job>& queue);
  void send_what_can_go(Host host);
  void acknowledge(const Ack& ack);

  EventClock& clock_;
  Chips& chips_;
  Cluster cluster_;
  Callback on_progress_;
  std::vector<Port> ports_;
  std::deque<Job> unsent_;
  std::unordered_multiset<Sector> buffered_pages_;  // By first sector.
  uint64_t unacknowledged_ = 0;
  Host host_ = 0;
  bool fenced_ = false;
};

}  // namespace hwfs::device::flash
