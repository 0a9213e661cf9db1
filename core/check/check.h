// Finds damage. It walks every structure with its own code, not the engine's, and verifies every checksum.
#pragma once

#include <functional>
#include <vector>

#include "core/check/problem.h"
#include "core/volume/run_set.h"
#include "device/device.h"

namespace hwfs::check {

struct Report {
  std::vector<Problem> problems;
  std::vector<Problem> lost_ranges;  // Marked by an earlier repair, and no longer faults.
  std::vector<std::string> notes;
  volume::RunSet bad_data;  // The blocks of file data that cannot be read.
  uint64_t file_count = 0;
  uint64_t used_blocks = 0;
  uint64_t total_blocks = 0;

  bool is_clean() const { return problems.empty(); }
};

// Hears often how many of the blocks in use have been checked.
using Progress = std::function<void(uint64_t done_blocks, uint64_t used_blocks)>;

// Changes nothing on the device. Throws if it holds no volume that this program can read.
Report check_volume(device::Device& device, const Progress& progress = {});

}  // namespace hwfs::check
