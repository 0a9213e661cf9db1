#include "device/flash/driver.h"

#include <numeric>
#include <utility>

namespace hwfs::device::flash {

Driver::Driver(EventClock& clock, const FlashParameters& parameters, Chips& chips, Callback on_progress)
    : clock_(clock),
      chips_(chips),
      cluster_(clock, parameters, chips, [this](const Ack& ack) { acknowledge(ack); }),
      on_progress_(on_progress),
      ports_(parameters.cluster.hosts,
             {std::vector<Job>(parameters.host.tags), std::vector<Tag>(parameters.host.tags)}) {
  for (Port& port : ports_) std::iota(port.free_tags.begin(), port.free_tags.end(), 0);
}

Outcome Driver::run_first(const Command& command, Callback done) {
  const Outcome outcome = chips_.perform(command);
  if (buffered_pages_.contains(chips_.first_sector(command.address))) {
    clock_.after({}, done);
    return outcome;
  }
  ports_[host_].reads.push_back({command.operation, command.address, outcome, host_, false, false, done});
  send_what_can_go(host_);
  return outcome;
}

Outcome Driver::run(const Command& command) {
  const Outcome outcome = chips_.perform(command);
  if (command.operation == PageOperation::write_page) buffered_pages_.insert(chips_.first_sector(command.address));
  unsent_.push_back(
      {command.operation, command.address, outcome, host_, true, std::exchange(fenced_, false), on_progress_});
  send_what_can_go(host_);
  return outcome;
}

void Driver::send(std::deque<Job>& queue) {
  Port& port = ports_[queue.front().host];
  const Tag tag = port.free_tags.back();
  port.free_tags.pop_back();
  const Job& job = port.sent[tag] = queue.front();
  queue.pop_front();
  unacknowledged_ += job.is_backlog ? 1 : 0;
  cluster_.submit(job.host, tag, {.operation = job.operation, .address = job.address, .outcome = job.outcome});
}

void Driver::send_what_can_go(Host host) {
  Port& port = ports_[host];
  while (!port.reads.empty() && !port.free_tags.empty()) send(port.reads);
  while (!unsent_.empty() && !ports_[unsent_.front().host].free_tags.empty()) {
    if (unsent_.front().is_fenced && unacknowledged_ > 0) return;
    send(unsent_);
  }
}

void Driver::acknowledge(const Ack& ack) {
  Port& port = ports_[ack.host];
  const Job job = port.sent[ack.tag];
  port.free_tags.push_back(ack.tag);
  unacknowledged_ -= job.is_backlog ? 1 : 0;
  if (job.operation == PageOperation::write_page) {
    buffered_pages_.erase(buffered_pages_.find(chips_.first_sector(job.address)));
  }
  send_what_can_go(ack.host);
  job.done();
}

}  // namespace hwfs::device::flash
