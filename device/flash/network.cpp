#include "device/flash/network.h"

namespace hwfs::device::flash {
namespace {

constexpr size_t kChannels = 5;
constexpr uint64_t kHeaderBytes = 16;

bool goes_to_board(Channel channel) { return channel == Channel::command || channel == Channel::write_data; }

// Pages that are read have the first lane, and pages that are written the next. Short messages keep off the first.
uint32_t lane_of(Channel channel, uint32_t lanes) {
  if (channel == Channel::read_data) return 0;
  return channel == Channel::write_data ? 1 % lanes : lanes - 1;
}

}  // namespace

Network::Network(EventClock& clock, const FlashParameters& parameters)
    : clock_(clock),
      flash_(parameters),
      pcie_(size_t{2} * flash_.cluster.hosts,
            {flash_.host.pcie_mb_per_s, from_us(flash_.host.pcie_us), RotatingArbiter<Message*>(flash_.cluster.hosts)}),
      lanes_(size_t{2} * (flash_.nand.boards - 1) * flash_.cluster.lanes,
             {flash_.cluster.lane_mb_per_s, from_us(flash_.cluster.hop_us),
              RotatingArbiter<Message*>(flash_.cluster.hosts)}),
      flows_(kChannels * flash_.cluster.hosts * flash_.nand.boards) {}

void Network::send(Channel channel, Host host, uint32_t board, Callback arrived) {
  if (unused_messages_.empty()) unused_messages_.push_back(&messages_.emplace_back());
  Message& message = *unused_messages_.back();
  unused_messages_.pop_back();
  message = {channel, host, board, arrived};
  hops_ += hops_of(message);
  Flow& flow = flow_of(message);
  if (flow.tokens_out == flash_.cluster.tokens) return flow.waiting.push(&message);
  ++flow.tokens_out;
  forward(message);
}

uint32_t Network::hops_of(const Message& message) const {
  const uint32_t home = flash_.cluster.first_host + message.host;
  return std::max(home, message.board) - std::min(home, message.board);
}

Network::Flow& Network::flow_of(const Message& message) {
  const size_t sender = static_cast<size_t>(message.channel) * flash_.cluster.hosts + message.host;
  return flows_[sender * flash_.nand.boards + message.board];
}

Network::Path& Network::next_path(const Message& message) {
  const bool outward = goes_to_board(message.channel);
  const uint32_t from_host = outward ? message.paths_crossed : hops_of(message) - message.paths_crossed;
  if (from_host == 0) return pcie_[2 * message.host + (outward ? 0 : 1)];
  const uint32_t home = flash_.cluster.first_host + message.host;
  const bool lies_above = message.board > home;
  const uint32_t lower_board = lies_above ? home + from_host - 1 : home - from_host;
  const uint32_t way = 2 * lower_board + (lies_above == outward ? 0 : 1);
  return lanes_[way * flash_.cluster.lanes + lane_of(message.channel, flash_.cluster.lanes)];
}

void Network::forward(Message& message) {
  Path& path = next_path(message);
  path.waiting.push(message.host, &message);
  if (!path.is_busy) serve(path);
}

void Network::serve(Path& path) {
  path.is_busy = !path.waiting.empty();
  if (!path.is_busy) return;
  Message& message = *path.waiting.pop();
  const bool has_page = message.channel == Channel::read_data || message.channel == Channel::write_data;
  const Time span = transfer_time(kHeaderBytes + (has_page ? flash_.nand.page_bytes : 0), path.mb_per_s);
  const Time sent = path.use.take_turn(clock_.now(), span);
  clock_.at(sent, [this, &path] { serve(path); });
  message.tail_at = std::max(message.tail_at, sent) + path.latency;
  if (message.paths_crossed++ == hops_of(message)) {
    clock_.at(message.tail_at, [this, &message] { deliver(message); });
  } else {
    clock_.after(path.latency, [this, &message] { forward(message); });
  }
}

void Network::deliver(Message& message) {
  Flow& flow = flow_of(message);
  if (const uint32_t hops = hops_of(message); hops == 0) {
    return_token(flow);
  } else {
    clock_.after(from_us(hops * flash_.cluster.hop_us), [this, &flow] { return_token(flow); });
  }
  const Callback arrived = message.arrived;
  unused_messages_.push_back(&message);
  arrived();
}

void Network::return_token(Flow& flow) {
  if (flow.waiting.empty()) {
    --flow.tokens_out;
    return;
  }
  forward(*flow.waiting.front());
  flow.waiting.pop();
}

void Network::report(Statistics& statistics) const {
  const auto use_of_busiest = [this](const std::vector<Path>& paths) {
    Time most{};
    for (const Path& path : paths) most = std::max(most, path.use.busy_time(clock_.now()));
    return share(to_seconds(most), to_seconds(clock_.now()));
  };
  statistics.add("pcie.use", use_of_busiest(pcie_));
  statistics.add("lane.use", use_of_busiest(lanes_));
  statistics.add("lane.hops", hops_);
}

}  // namespace hwfs::device::flash
