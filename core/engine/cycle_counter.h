// The engine's named states, and the cycles that it has spent in each.
//
// The data path is 32 bits wide and moves one word a cycle. Waiting for the device costs time, but no cycles.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string_view>

#include "device/time/simulation.h"

namespace hwfs::engine {

enum class State : uint8_t {
  // The states that the papers name.
  idle,
  read_super_block,
  match_filename,
  find_inode,
  read_inode,
  set_address,
  set_blockid,
  read_data,
  // The rest of the machine.
  write_data,
  write_inode,
  read_double_indirect,
  write_double_indirect,
  read_freelist,
  allocate_block,
  release_block,
  write_freelist,
  write_super_block,
  // The matcher beside the data path.
  scan_data,
};
constexpr size_t kStateCount = static_cast<size_t>(State::scan_data) + 1;

std::string_view state_name(State state);

constexpr uint64_t cycles_to_move(uint64_t size_bytes) { return (size_bytes + 3) / 4; }

// Called each time that the engine leaves a state, with the times on the model's clock.
using StateWatcher = std::function<void(State state, device::Time began, device::Time ended)>;

class CycleCounter {
 public:
  // On a device that is a model, the cycles also pass on its clock.
  explicit CycleCounter(device::Simulation* simulation = nullptr) : simulation_(simulation) {}

  void spend(State state, uint64_t cycles) {
    if (simulation_ != nullptr) return spend_from(simulation_->clock().now(), state, cycles);
    cycles_[static_cast<size_t>(state)] += cycles;
  }

  // On a model, for work that goes with a transfer of the device's, and so may have begun already.
  void spend_from(device::Time start, State state, uint64_t cycles);

  // For cycles that a clocked core has spent, on a clock of its own.
  void record(State state, uint64_t cycles, device::Time began, device::Time ended) {
    cycles_[static_cast<size_t>(state)] += cycles;
    if (watcher_) watcher_(state, began, ended);
  }

  void watch(StateWatcher watcher) { watcher_ = std::move(watcher); }

  uint64_t cycles_in(State state) const { return cycles_[static_cast<size_t>(state)]; }
  uint64_t total() const;

 private:
  device::Simulation* simulation_;
  StateWatcher watcher_;
  std::array<uint64_t, kStateCount> cycles_{};
};

}  // namespace hwfs::engine
