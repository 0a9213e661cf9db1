#include "device/nand/nand_scheduler.h"

namespace hwfs::device::nand {

NandScheduler::NandScheduler(EventClock& clock, const NandParameters& parameters)
    : clock_(clock),
      nand_(parameters),
      page_transfer_(transfer_time(parameters.page_bytes + parameters.spare_bytes, parameters.bus_mb_per_s)),
      chips_(parameters.chips()),
      buses_(parameters.buses) {}

void NandScheduler::run(Chip chip, NandOperation operation, Callback done) {
  if (clock_.is_hurried()) {
    if (done) clock_.after({}, done);
    return;
  }
  ChipQueue& queue = chips_[chip];
  if (queue.busy) {
    (operation == NandOperation::read && nand_.reads_first ? queue.urgent : queue.waiting).push_back({operation, done});
    return;
  }
  queue.busy = true;
  ++busy_chips_;
  start(chip, {operation, done});
}

// A read is queued before whatever waits for it, so no two chips can wait for each other.
void NandScheduler::read_for(Chip chip, Chip source) {
  if (clock_.is_hurried()) return;
  run(source, NandOperation::read, [this, chip] {
    if (chips_[chip].reads_ahead++ < 0) finish(chip);
  });
  run(chip, NandOperation::await_read);
}

// Commands are short, and slip in between transfers; only pages wait for the bus.
void NandScheduler::start(Chip chip, const Job& job) {
  chips_[chip].running = job.done;
  const auto end = [this, chip] { finish(chip); };
  switch (job.operation) {
    case NandOperation::program: return clock_.at(cross_bus(chip) + from_us(nand_.command_us + nand_.program_us), end);
    case NandOperation::erase: return clock_.after(from_us(nand_.command_us + nand_.erase_us), end);
    case NandOperation::await_read:
      if (chips_[chip].reads_ahead-- > 0) clock_.after({}, end);
      return;
    case NandOperation::read:
    case NandOperation::queued_read:
      ++pages_read_;
      return clock_.after(from_us(nand_.command_us + nand_.read_us),
                          [this, chip] { clock_.at(cross_bus(chip), [this, chip] { finish(chip); }); });
  }
}

Time NandScheduler::cross_bus(Chip chip) { return buses_[chip % nand_.buses].take_turn(clock_.now(), page_transfer_); }

void NandScheduler::finish(Chip chip) {
  ChipQueue& queue = chips_[chip];
  const Callback done = queue.running;
  if (std::deque<Job>& jobs = queue.urgent.empty() ? queue.waiting : queue.urgent; jobs.empty()) {
    queue.busy = false;
    --busy_chips_;
  } else {
    start(chip, jobs.front());
    jobs.pop_front();
  }
  done();
}

void NandScheduler::report(Statistics& statistics) const {
  Time busy{};
  for (const Resource& bus : buses_) busy += bus.busy_time(clock_.now());
  statistics.add("bus.use", share(to_seconds(busy), to_seconds(clock_.now()) * nand_.buses));
  statistics.add("flash.pages_read", pages_read_);
}

}  // namespace hwfs::device::nand
