// The engine's port to the disk controller. Every block passes it, at one word a cycle.
//
// On a model it also keeps the handshake's time: a request waits until the one before has been acknowledged. Blocks
// pass in one of two ways.
//
//   Buffered     The controller takes and hands over whole blocks, so its time and the engine's add up. The engine can
//                stream a block that it has read while it waits for an acknowledgement.
//   Cut through  Words pass between the FIFOs and a cable, so the two times overlap. The cable goes one way at a time,
//                so nothing is streamed while a request is being acknowledged.
#pragma once

#include "core/engine/cycle_counter.h"
#include "core/volume/volume.h"

namespace hwfs::engine {

class DiskPort {
 public:
  DiskPort(volume::Volume& volume, CycleCounter& cycles);

  // These wait for the device. A posix volume answers from its cache, so there they only stream.
  volume::BlockRef read_metadata(BlockNumber address, State state);
  void write_metadata(const volume::BlockRef& block, State state);

  // Split transactions. `fill_fifo` is the part of a write that need not wait for earlier requests to end.
  volume::Transfer start_read(Extent extent, Bytes into);
  void fill_fifo(size_t size_bytes, State state);
  volume::Transfer start_write(Extent extent, ConstBytes from, State state);
  void finish(const volume::Transfer& transfer, State state);

 private:
  bool cuts_through() const { return system_->engine_cut_through_mb_per_s >= 1; }
  device::Time now() const { return simulation_->clock().now(); }
  uint64_t cycles_to_write(size_t size_bytes, State state) const;
  uint64_t cycles_on_cable(size_t size_bytes, State state) const;

  void await_acknowledgement();
  void begin_read();
  void stream_in(size_t size_bytes, State state, device::Time free_since);
  void begin_write(size_t size_bytes, State state);
  void end_write(size_t size_bytes, State state);

  volume::Volume& volume_;
  CycleCounter& cycles_;
  device::Simulation* simulation_;
  const device::SystemParameters* system_;
  bool times_metadata_;
  device::Time acknowledged_at_{};
};

}  // namespace hwfs::engine
