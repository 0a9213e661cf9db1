#include "core/engine/data_path.h"

namespace hwfs::engine {

// A model's engine has limits of its own. Its bursts are short, so that it moves one while the device takes the last.
DataPath::DataPath(Context& context, const Options& options) : context_(context), options_(options) {
  const device::Simulation* simulation = context.volume.device().simulation();
  if (simulation == nullptr) return;
  const device::SystemParameters& system = simulation->parameters();
  options_.burst_blocks =
      std::clamp<uint64_t>(system.engine_burst_bytes / context.shape.block_bytes, 1, options.burst_blocks);
  options_.queue_depth = std::min(options.queue_depth, system.engine_queue_depth);
}

void DataPath::read(Run run, Bytes into, State state) {
  while (run.count > 0) {
    const Run burst = burst_of(run);
    const size_t size_bytes = size_t{burst.count} * context_.shape.block_bytes;
    set_up_request(state);
    outstanding_.push_back({context_.port.start_read(burst, into.first(size_bytes)), state});
    run = run.after(burst.count);
    into = into.subspan(size_bytes);
  }
}

ConstBytes DataPath::read_in_place(Run run) {
  ConstBytes whole;
  while (run.count > 0) {
    const Run burst = burst_of(run);
    set_up_request(State::read_data);
    const ConstBytes part = context_.volume.read_in_place(burst);
    whole = whole.empty() ? part : ConstBytes(whole.data(), whole.size() + part.size());
    run = run.after(burst.count);
  }
  return whole;
}

void DataPath::write(Run run, ConstBytes from, State state) {
  ++context_.edits;
  while (run.count > 0) {
    const Run burst = burst_of(run);
    const size_t size_bytes = size_t{burst.count} * context_.shape.block_bytes;
    context_.port.fill_fifo(size_bytes, state);
    set_up_request(state);
    outstanding_.push_back({context_.port.start_write(burst, from.first(size_bytes), state), state});
    run = run.after(burst.count);
    from = from.subspan(size_bytes);
  }
}

void DataPath::drain() {
  while (!outstanding_.empty()) retire_oldest();
}

void DataPath::abandon() {
  for (const Outstanding& request : outstanding_) context_.volume.abandon(request.transfer);
  outstanding_.clear();
}

Run DataPath::burst_of(Run run) const {
  return context_.volume.layout().adjacent_part(run.first(options_.burst_blocks));
}

// The superblock's addresses are fixed, so only file data needs the two set-up states.
void DataPath::set_up_request(State state) {
  if (outstanding_.size() >= options_.queue_depth) retire_oldest();
  if (state != State::read_data && state != State::write_data) return;
  context_.cycles.spend(State::set_address, 1);
  context_.cycles.spend(State::set_blockid, 1);
}

void DataPath::retire_oldest() {
  const Outstanding oldest = outstanding_.front();
  outstanding_.pop_front();
  context_.port.finish(oldest.transfer, oldest.state);
}

}  // namespace hwfs::engine
