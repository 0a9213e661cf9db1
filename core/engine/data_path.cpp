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

void DataPath::read(Run run, Bytes into) {
  while (run.count > 0) {
    const Run burst = set_up_burst(run);
    const size_t size_bytes = size_t{burst.count} * context_.shape.block_bytes;
    outstanding_.push_back(context_.volume.start_read(burst, into.first(size_bytes)));
    run = run.after(burst.count);
    into = into.subspan(size_bytes);
  }
}

void DataPath::write(Run run, ConstBytes from) {
  ++context_.edits;
  while (run.count > 0) {
    const Run burst = set_up_burst(run);
    const size_t size_bytes = size_t{burst.count} * context_.shape.block_bytes;
    context_.cycles.spend(State::write_data, cycles_to_move(size_bytes));
    outstanding_.push_back(context_.volume.start_write(burst, from.first(size_bytes)));
    run = run.after(burst.count);
    from = from.subspan(size_bytes);
  }
}

void DataPath::drain() {
  while (!outstanding_.empty()) retire_oldest();
}

void DataPath::abandon() {
  for (const volume::Transfer& transfer : outstanding_) context_.volume.abandon(transfer);
  outstanding_.clear();
}

Run DataPath::set_up_burst(Run run) {
  if (outstanding_.size() >= options_.queue_depth) retire_oldest();
  context_.cycles.spend(State::set_address, 1);
  context_.cycles.spend(State::set_blockid, 1);
  return context_.volume.layout().adjacent_part(run.first(options_.burst_blocks));
}

void DataPath::retire_oldest() {
  const volume::Transfer oldest = outstanding_.front();
  outstanding_.pop_front();
  context_.volume.finish(oldest);
  if (!oldest.read_into.empty()) context_.cycles.spend(State::read_data, cycles_to_move(oldest.read_into.size()));
}

}  // namespace hwfs::engine
