#include "core/engine/disk_port.h"

#include <cmath>

namespace hwfs::engine {

using device::Time;

DiskPort::DiskPort(volume::Volume& volume, CycleCounter& cycles)
    : volume_(volume),
      cycles_(cycles),
      simulation_(volume.device().simulation()),
      system_(simulation_ != nullptr ? &simulation_->parameters() : nullptr),
      times_metadata_(simulation_ != nullptr && !volume.shape().has_journal) {}

volume::BlockRef DiskPort::read_metadata(BlockNumber address, State state) {
  if (times_metadata_) begin_read();
  volume::BlockRef block = volume_.read_metadata(address);
  if (times_metadata_) {
    stream_in(block->bytes.size(), state, acknowledged_at_);
  } else {
    cycles_.spend(state, cycles_to_move(block->bytes.size()));
  }
  return block;
}

void DiskPort::write_metadata(const volume::BlockRef& block, State state) {
  const size_t size_bytes = block->bytes.size();
  if (!times_metadata_) {
    cycles_.spend(state, cycles_to_move(size_bytes));
    return volume_.write_metadata(block);
  }
  fill_fifo(size_bytes, state);
  begin_write(size_bytes, state);
  volume_.write_metadata(block);
  end_write(size_bytes, state);
}

volume::Transfer DiskPort::start_read(Extent extent, Bytes into) {
  if (simulation_ == nullptr) return volume_.start_read(extent, into, false);
  begin_read();
  const volume::Transfer transfer = volume_.start_read(extent, into);
  if (cuts_through()) await_acknowledgement();
  return transfer;
}

void DiskPort::fill_fifo(size_t size_bytes, State state) {
  if (simulation_ == nullptr || !cuts_through()) return;
  const uint64_t cycles = cycles_to_write(size_bytes, state) - cycles_on_cable(size_bytes, state);
  if (cycles > 0) cycles_.spend(state, cycles);
}

volume::Transfer DiskPort::start_write(Extent extent, ConstBytes from, State state) {
  const auto block_class = state == State::write_data ? device::BlockClass::data : device::BlockClass::metadata;
  if (simulation_ == nullptr) {
    cycles_.spend(state, cycles_to_move(from.size()));
    return volume_.start_write(extent, from, block_class);
  }
  begin_write(from.size(), state);
  const volume::Transfer transfer = volume_.start_write(extent, from, block_class);
  end_write(from.size(), state);
  return transfer;
}

void DiskPort::finish(const volume::Transfer& transfer, State state) {
  const Time free_since = simulation_ != nullptr ? now() : Time{};
  volume_.finish(transfer);
  if (transfer.read_into.empty()) return;
  if (simulation_ == nullptr) return cycles_.spend(state, cycles_to_move(transfer.read_into.size()));
  stream_in(transfer.read_into.size(), state, free_since);
}

// File data comes from the client, who may be slower than the data path.
uint64_t DiskPort::cycles_to_write(size_t size_bytes, State state) const {
  const double cycles_per_word = state == State::write_data ? system_->engine_write_cycles_per_word : 1;
  return static_cast<uint64_t>(static_cast<double>(cycles_to_move(size_bytes)) * cycles_per_word);
}

// The write's cycles that overlap its transfer on the cable (cut-through).
uint64_t DiskPort::cycles_on_cable(size_t size_bytes, State state) const {
  const double cable_us = static_cast<double>(size_bytes) / system_->engine_cut_through_mb_per_s;
  return std::min<uint64_t>(cycles_to_write(size_bytes, state), std::llround(cable_us * system_->engine_clock_mhz));
}

void DiskPort::await_acknowledgement() {
  if (acknowledged_at_ > now()) simulation_->clock().advance(acknowledged_at_ - now());
}

void DiskPort::begin_read() {
  await_acknowledgement();
  acknowledged_at_ = now() + device::from_ns(system_->engine_read_acknowledge_ns);
}

// The block's last word has just come, or came while the engine was busy.
void DiskPort::stream_in(size_t size_bytes, State state, Time free_since) {
  if (!cuts_through()) return cycles_.spend(state, cycles_to_move(size_bytes));
  const Time first_word_at = now() - device::transfer_time(size_bytes, system_->engine_cut_through_mb_per_s);
  cycles_.spend_from(std::max(free_since, first_word_at), state, cycles_to_move(size_bytes));
}

void DiskPort::begin_write(size_t size_bytes, State state) {
  await_acknowledgement();
  if (!cuts_through()) cycles_.spend(state, cycles_to_write(size_bytes, state));
  acknowledged_at_ = now() + device::from_ns(system_->engine_write_acknowledge_ns);
}

void DiskPort::end_write(size_t size_bytes, State state) {
  if (cuts_through()) cycles_.spend_from(acknowledged_at_, state, cycles_on_cable(size_bytes, state));
}

}  // namespace hwfs::engine
