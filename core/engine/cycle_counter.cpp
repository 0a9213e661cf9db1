#include "core/engine/cycle_counter.h"

#include <numeric>

namespace hwfs::engine {

std::string_view state_name(State state) {
  constexpr std::array<std::string_view, kStateCount> kNames = {"idle",
                                                                "read_super_block",
                                                                "match_filename",
                                                                "find_inode",
                                                                "read_inode",
                                                                "set_address",
                                                                "set_blockid",
                                                                "read_data",
                                                                "write_data",
                                                                "write_inode",
                                                                "read_double_indirect",
                                                                "write_double_indirect",
                                                                "read_freelist",
                                                                "allocate_block",
                                                                "release_block",
                                                                "write_freelist",
                                                                "write_super_block",
                                                                "scan_data"};
  return kNames[static_cast<size_t>(state)];
}

void CycleCounter::spend_from(device::Time start, State state, uint64_t cycles) {
  record(state, cycles, start, simulation_->run_engine_from(start, cycles));
}

uint64_t CycleCounter::total() const { return std::accumulate(cycles_.begin(), cycles_.end(), uint64_t{0}); }

}  // namespace hwfs::engine
