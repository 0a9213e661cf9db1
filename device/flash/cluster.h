// Boards in a line, each with a router and a scoreboard for each bus. Any host sends tagged commands to any board, and
// gets their Acks in any order. One board alone is a cluster too.
//
// Hosts choose their tags without regard to each other, so a board's router renames each to a free tag of its
// controller, and back again in the answers. While none is free, it takes the hosts in rotation.
//
// A read is a command, and a page in answer. A write is a command, a request for the page, the page, and an Ack.
#pragma once

#include "device/flash/chips.h"
#include "device/flash/network.h"
#include "device/flash/scoreboard.h"

namespace hwfs::device::flash {

class Cluster {
 public:
  using Listener = std::function<void(const Ack&)>;

  // The listener is called from events of the clock, and may submit.
  Cluster(EventClock& clock, FlashParameters parameters, Chips& chips, Listener listener);
  Cluster(const Cluster&) = delete;

  // The tag is below `host.tags`, and unlike that of the host's other commands. Throws if there is no such address.
  void submit(Host host, Tag tag, const Command& command);

  const StageTimes& stage_times() const { return times_; }
  void report(Statistics& statistics) const;

 private:
  struct Exchange {
    Host host = 0;
    Tag tag = 0;
    Command command;
    bool is_open = false;
  };
  struct Board {
    std::vector<Exchange*> owners;  // By controller tag.
    std::vector<Tag> free_tags;
    RotatingArbiter<Exchange*> waiting;
    std::deque<Scoreboard> buses;
  };
  // All that a controller knows of a command's sender.
  struct Renamed {
    uint32_t board;
    Tag tag;
  };

  Exchange& owner_of(Renamed name) { return *boards_[name.board].owners[name.tag]; }
  void send(Channel channel, const Exchange& exchange, Callback arrived);
  void arrive(Exchange& exchange);
  void admit(uint32_t index);
  void fetch_page(Renamed name);
  void answer(Renamed name);
  void acknowledge(Renamed name);

  EventClock& clock_;
  FlashParameters flash_;
  Chips& chips_;
  Listener listener_;
  Network network_;
  StageTimes times_;
  uint64_t pages_read_ = 0;
  std::deque<Board> boards_;
  std::vector<Resource> software_;                // By host.
  std::vector<uint64_t> commands_;                // By host.
  std::vector<std::vector<Exchange>> exchanges_;  // By host and tag.
};

}  // namespace hwfs::device::flash
