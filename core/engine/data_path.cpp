#include "core/engine/data_path.h"

namespace hwfs::engine {

// A modelled engine has limits of its own. Its bursts are short, so that it moves one while the device takes the
// previous one.
DataPath::DataPath(Context& context, const Options& options) : context_(context), options_(options) {
  const device::Simulation* simulation = context.volume.device().simulation();
  if (simulation == nullptr) return;
  is_modelled_ = true;
  const device::SystemParameters& system = simulation->parameters();
  options_.burst_blocks =
      std::clamp<uint64_t>(system.engine_burst_bytes / context.shape.block_bytes, 1, options.burst_blocks);
  options_.queue_depth = std::min(options.queue_depth, system.engine_queue_depth);
}

void DataPath::read(Extent extent, Bytes into, State state) {
  while (extent.count > 0) {
    const Extent burst = burst_of(extent);
    const size_t size_bytes = size_t{burst.count} * context_.shape.block_bytes;
    set_up_request(state);
    if (context_.volume.disk().may_defer) {
      fetch(burst, into.first(size_bytes), state);
    } else {
      unretired_.push_back({context_.port.start_read(burst, into.first(size_bytes)), state});
    }
    extent = extent.after(burst.count);
    into = into.subspan(size_bytes);
  }
}

// A deferral is kept for `drain`, so that the command's other reads start too.
void DataPath::fetch(Extent burst, Bytes into, State state) {
  try {
    context_.volume.fetch(burst, into);
    context_.cycles.spend(state, cycles_to_move(into.size()));
  } catch (volume::Deferred& deferred) {
    deferred_until_ = std::move(deferred.until);
  }
}

void DataPath::plan(Extent extent, Bytes into, PendingRead& read) const {
  while (extent.count > 0) {
    const Extent burst = burst_of(extent);
    read.transfers.push_back({nullptr, burst, into.first(size_t{burst.count} * context_.shape.block_bytes)});
    extent = extent.after(burst.count);
    into = into.subspan(read.transfers.back().read_into.size());
  }
}

void DataPath::start(PendingRead& read) {
  for (volume::Transfer& transfer : read.transfers) {
    set_up_request(State::read_data);
    transfer = context_.port.start_read(transfer.extent, transfer.read_into);
    transfer.may_be_overtaken = true;
  }
  context_.volume.disk().poll();
}

// The checksums are read while the data is. Transfers are retired in order as they end, so that the engine streams one
// while the device works on the next.
volume::Condition DataPath::try_to_finish(PendingRead& read) {
  volume::Volume& volume = context_.volume;
  try {
    for (; read.retired < read.transfers.size(); ++read.retired) {
      const volume::Transfer& transfer = read.transfers[read.retired];
      volume.prepare_to_verify(transfer.extent);
      if (!transfer.ticket->has_ended()) return [ticket = transfer.ticket] { return ticket->has_ended(); };
      const bool might_defer = std::exchange(volume.disk().may_defer, false);
      context_.port.finish(transfer, State::read_data);
      volume.disk().may_defer = might_defer;
    }
  } catch (const Error&) {
    for (const volume::Transfer& transfer : read.transfers) volume.abandon(transfer);
    throw;
  }
  return {};
}

ConstBytes DataPath::read_in_place(Extent extent) {
  ConstBytes whole;
  while (extent.count > 0) {
    const Extent burst = burst_of(extent);
    set_up_request(State::read_data);
    const ConstBytes part = context_.volume.read_in_place(burst);
    whole = whole.empty() ? part : ConstBytes(whole.data(), whole.size() + part.size());
    extent = extent.after(burst.count);
  }
  return whole;
}

void DataPath::write(Extent extent, ConstBytes from, State state) {
  context_.note_edit();
  while (extent.count > 0) {
    const Extent burst = burst_of(extent);
    const size_t size_bytes = size_t{burst.count} * context_.shape.block_bytes;
    context_.port.fill_fifo(size_bytes, state);
    set_up_request(state);
    unretired_.push_back({context_.port.start_write(burst, from.first(size_bytes), state), state});
    extent = extent.after(burst.count);
    from = from.subspan(size_bytes);
  }
}

void DataPath::drain() {
  while (!unretired_.empty()) retire_oldest();
  if (deferred_until_) throw volume::Deferred{std::exchange(deferred_until_, {})};
}

void DataPath::abandon() {
  for (const Issued& request : unretired_) context_.volume.abandon(request.transfer);
  unretired_.clear();
  deferred_until_ = {};
}

Extent DataPath::burst_of(Extent extent) const {
  return context_.volume.layout().adjacent_part(extent.first(options_.burst_blocks));
}

// The superblock's addresses are fixed, so only file data needs the two set-up states.
void DataPath::set_up_request(State state) {
  if (unretired_.size() >= options_.queue_depth) retire_oldest();
  // A modelled engine's queue also holds what earlier commands have left under way.
  volume::Disk& disk = context_.volume.disk();
  while (is_modelled_ && disk.outstanding() >= options_.queue_depth) disk.wait();
  if (state != State::read_data && state != State::write_data) return;
  context_.cycles.spend(State::set_address, 1);
  context_.cycles.spend(State::set_blockid, 1);
}

void DataPath::retire_oldest() {
  const Issued oldest = unretired_.front();
  unretired_.pop_front();
  context_.port.finish(oldest.transfer, oldest.state);
}

}  // namespace hwfs::engine
