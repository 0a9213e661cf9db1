// Walks a range of a file beside the data, a step at a time, so that other commands can come between the steps.
//
// It sees the file as a reader would: verified, and with whatever has been written to the part that it has not reached.
// A device that can be mapped is scanned in place. On a model, the time that the hardware would take passes too.
#pragma once

#include <optional>

#include "core/engine/engine.h"

namespace hwfs::query {

// Receives a range of a file, in order.
class Consumer : NonCopyable {
 public:
  virtual ~Consumer() = default;

  virtual void take(ConstBytes bytes) = 0;
  // A hole. It can be terabytes long, so the time taken must not grow with `count`.
  virtual void take_zeros(uint64_t count) = 0;
};

class Scan {
 public:
  using TimeLimit = std::optional<SteadyClock::duration>;

  // The range ends no later than the file does now. The file must exist for as long as the scan goes on.
  Scan(engine::Engine& engine, const device::Device& device, SlotNumber slot, uint64_t offset_bytes,
       std::optional<uint64_t> length_bytes);

  bool is_done() const { return position_bytes_ >= end_bytes_; }
  uint64_t scanned_bytes() const { return position_bytes_ - start_bytes_; }
  uint64_t remaining_bytes() const { return is_done() ? 0 : end_bytes_ - position_bytes_; }

  // Passes on the next hole, or the next slice of data. A consumer that outlasts `time_limit` is given less.
  void step(Consumer& consumer, TimeLimit time_limit = {});

 private:
  engine::Reply execute(engine::Command command);
  uint64_t zeros_ahead();
  ConstBytes fetch();

  engine::Engine& engine_;
  bool in_place_;
  SlotNumber slot_;
  uint64_t start_bytes_;
  uint64_t position_bytes_;
  uint64_t piece_bytes_;
  uint64_t end_bytes_ = 0;
  ByteVector buffer_;
};

}  // namespace hwfs::query
