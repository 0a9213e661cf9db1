// The paths between hosts and boards: each host's PCIe link to its own board, and the lanes that join the boards in a
// line. Every path carries one message at a time in each direction, and rotates among the hosts that want it.
//
// A message is passed on as its head arrives. Each kind has a virtual channel, which keeps to one lane, so its messages
// stay in order. A sender has a few tokens for each channel and receiver, and gets one back when a message has arrived.
#pragma once

#include <list>
#include <queue>

#include "device/flash/arbiter.h"
#include "device/flash/command.h"
#include "device/flash/flash_parameters.h"
#include "device/statistics.h"
#include "device/time/event_clock.h"

namespace hwfs::device::flash {

// The first two go to a board, and the others to a host.
enum class Channel : uint8_t { command, write_data, data_request, ack, read_data };

class Network {
 public:
  Network(EventClock& clock, const FlashParameters& parameters);

  void send(Channel channel, Host host, uint32_t board, Callback arrived);
  void report(Statistics& statistics) const;

 private:
  struct Message {
    Channel channel{};
    Host host = 0;
    uint32_t board = 0;
    Callback arrived;
    uint32_t paths_crossed = 0;
    Time tail_at{};  // When its last byte reaches the place where its head is now.
  };
  struct Path {
    double mb_per_s;
    Time latency;
    RotatingArbiter<Message*> waiting;
    bool is_busy = false;
    Resource use;
  };
  struct Flow {
    uint32_t tokens_out = 0;
    std::queue<Message*, std::list<Message*>> waiting;
  };

  uint32_t hops_of(const Message& message) const;
  Flow& flow_of(const Message& message);
  Path& next_path(const Message& message);
  void forward(Message& message);
  void serve(Path& path);
  void deliver(Message& message);
  void return_token(Flow& flow);

  EventClock& clock_;
  const FlashParameters& flash_;
  std::vector<Path> pcie_;   // By host, and direction.
  std::vector<Path> lanes_;  // By the lower of their two boards, direction, and lane.
  std::vector<Flow> flows_;  // By channel, host and board.
  std::deque<Message> messages_;
  std::vector<Message*> unused_messages_;
  uint64_t hops_ = 0;
};

}  // namespace hwfs::device::flash
