// What a workload runs on: the system of one experiment, first being prepared and then being measured.
#pragma once

#include "device/device_wrapper.h"
#include "device/ram_device.h"
#include "device/system/description.h"
#include "tools/sim/measurement.h"

namespace hwfs::sim {

class Bench : NonCopyable {
 public:
  // Reads the system's description, and opens nothing yet.
  Bench(const Experiment& experiment, std::vector<Observer*> observers);
  ~Bench();

  // A workload fills in the defaults that it chooses.
  Experiment& experiment() { return outcome_.experiment; }
  Outcome& outcome() { return outcome_; }
  const std::vector<Observer*>& observers() const { return observers_; }

  // Once, before the rest. A system that has no size gets room for `needed_bytes`.
  void open(uint64_t needed_bytes, uint64_t longest_transfer_bytes);

  device::Device& device();
  device::Simulation& simulation() { return *device().simulation(); }

  // The data of every transfer: always zeros, which take no memory.
  Bytes zeros() { return zeros_->contents(); }

  // Names the next part of the preparation, which moves so many bytes, for whoever shows progress.
  void prepare(std::string_view stage, uint64_t total_bytes);

  // The run lies between these two. It moves so many bytes of file data.
  Measurement& begin_measuring(uint64_t total_bytes);
  void end_measuring();

 private:
  class Tap;

  Outcome outcome_;
  std::vector<Observer*> observers_;
  device::SystemDescription system_;
  std::optional<device::RamDevice> zeros_;
  std::unique_ptr<Tap> tap_;
};

}  // namespace hwfs::sim
