// A device on another node, behind a full-duplex serial link.
//
// A request crosses as one message, with the bytes of a write; its reply comes back as another, with those of a read.
// Each direction carries one message at a time, which arrives a latency after its last bit has left.
//
// The node has a clock of its own. It hears of nothing but messages, and they arrive in order, so its clock may run
// ahead to each arrival as soon as the message is sent. That lets any device stand behind a link.
#include "device/statistics.h"
#include "device/system/kinds.h"

namespace hwfs::device {
namespace {

struct LinkParameters {
  double gbit_per_s = 3.2;
  double latency_us = 1;
  uint64_t header_bytes = 16;
};

Parameters parameters_of(LinkParameters& link) {
  return {{"gbit_per_s", &link.gbit_per_s, 1e-3, 1e6},
          {"latency_us", &link.latency_us, 0, 1e7},
          {"header", &link.header_bytes, 0, 64 * kKiB}};
}

class Link final : public Device {
 public:
  Link(const DeviceDescription& link, const OpenOptions& options, EventClock& clock)
      : parameters_(values_from<LinkParameters>(link.settings)),
        clock_(clock),
        node_kind_(link.members[0].kind->name),
        node_name_(link.members[0].name()),
        node_(link.members[0].kind->open(link.members[0], options, node_clock_)),
        sent_(node_->geometry().queue_depth) {
    run_until(clock_, node_clock_.now());  // A drive takes time to start.
  }

  Geometry geometry() const override { return node_->geometry(); }
  void prefetch(uint64_t offset_bytes, uint64_t length_bytes) override { node_->prefetch(offset_bytes, length_bytes); }
  void grow(uint64_t size_bytes) override { node_->grow(size_bytes); }
  Mirroring* mirroring() override { return node_->mirroring(); }

  void submit(const Request& request) override {
    const auto bytes_if = [&](Operation operation) {
      return request.operation == operation ? request.length_bytes : 0;
    };
    const Time arrival = cross(outward_, clock_.now(), bytes_if(Operation::write));
    sent_[request.tag] = {arrival, bytes_if(Operation::read)};
    run_until(node_clock_, arrival);
    ++at_node_;
    node_->submit(request);
  }

  Completion collect() override {
    if (replies_.empty()) send_home(node_->collect());
    run_until(clock_, replies_.front().ended_at);
    return *take_oldest(replies_);
  }

  // The node may run up to our present, since any message that is still to be sent arrives later. An empty event on our
  // clock marks when there will be more to do.
  std::optional<Completion> try_collect() override {
    node_clock_.advance(std::max(clock_.now() - node_clock_.now(), Time{}));
    while (at_node_ > 0) {
      const std::optional<Completion> ended = node_->try_collect();
      if (!ended) break;
      send_home(*ended);
    }
    if (!replies_.empty() && replies_.front().ended_at <= clock_.now()) return take_oldest(replies_);
    const std::optional<Time> next = replies_.empty() ? node_clock_.next_event() : replies_.front().ended_at;
    if (next && std::exchange(marked_, next) != next) clock_.at(*next, {});
    return std::nullopt;
  }

  void add_descriptors(std::vector<int>& descriptors) const override { node_->add_descriptors(descriptors); }

  void report(Statistics& statistics) const override {
    const Time now = clock_.now();
    statistics.add("link.outward_use", share(to_seconds(outward_.busy_time(now)), to_seconds(now)));
    statistics.add("link.homeward_use", share(to_seconds(homeward_.busy_time(now)), to_seconds(now)));
    Statistics& node = statistics.members.emplace_back();
    node.add("kind", std::string(node_kind_));
    node.add("name", node_name_);
    node_->report(node);
  }

 private:
  struct Sent {
    Time arrival{};
    uint64_t reply_bytes = 0;
  };

  static void run_until(EventClock& clock, Time moment) {
    if (moment > clock.now()) clock.advance(moment - clock.now());
  }

  void send_home(Completion reply) {
    const Sent& sent = sent_[reply.tag];
    // A device that is no model takes no time, and gives none.
    reply.ended_at = cross(homeward_, std::max(reply.ended_at, sent.arrival), reply.error == 0 ? sent.reply_bytes : 0);
    replies_.push_back(reply);
    --at_node_;
  }

  // Returns when the message arrives.
  Time cross(Resource& direction, Time ready, uint64_t payload_bytes) const {
    const double mb_per_s = parameters_.gbit_per_s * 1000 / 8;
    return direction.take_turn(ready, transfer_time(parameters_.header_bytes + payload_bytes, mb_per_s)) +
           from_us(parameters_.latency_us);
  }

  LinkParameters parameters_;
  EventClock& clock_;
  EventClock node_clock_;
  std::string_view node_kind_;
  std::string node_name_;
  std::unique_ptr<Device> node_;
  std::vector<Sent> sent_;  // By tag.
  uint32_t at_node_ = 0;
  std::deque<Completion> replies_;  // In transit back to the host.
  std::optional<Time> marked_;
  Resource outward_;
  Resource homeward_;
};

std::unique_ptr<Device> open_link(const DeviceDescription& link, const OpenOptions& options, EventClock& clock) {
  return std::make_unique<Link>(link, options, clock);
}

}  // namespace

const Kind& link_kind() {
  static constexpr Kind kKind{"link", Argument::device, true, lend_defaults<LinkParameters>, open_link};
  return kKind;
}

}  // namespace hwfs::device
