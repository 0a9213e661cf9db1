// Finds damage. It walks every structure with its own code, not the engine's, and verifies every checksum.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "core/check/problem.h"
#include "core/volume/extent_set.h"
#include "device/device.h"

namespace hwfs::check {

struct CheckedSnapshots;

struct Report {
  std::vector<Problem> problems;
  std::vector<Problem> lost_ranges;  // Marked by an earlier repair, and no longer faults.
  std::vector<Problem> losses;       // What the problems cost, in a user's terms.
  std::vector<Problem> unverified;   // The files that have some of `CheckOptions::unverified`.
  std::vector<std::string> notes;
  volume::ExtentSet bad_data;                       // The blocks of file data that cannot be read.
  std::optional<volume::ExtentSet> blocks_to_heal;  // All that were compared, if a member of a mirror has a bad copy.
  std::shared_ptr<const CheckedSnapshots> snapshots;
  bool is_after_rollback = false;  // One was under way, and was finished in memory.
  uint64_t file_count = 0;
  uint64_t used_blocks = 0;
  uint64_t total_blocks = 0;

  bool is_clean() const { return problems.empty(); }
  bool has(Fault fault) const { return std::ranges::count(problems, fault, &Problem::fault) > 0; }
};

// Hears often how many of the blocks in use have been checked.
using OnProgress = std::function<void(uint64_t done_blocks, uint64_t used_blocks)>;

struct CheckOptions {
  OnProgress progress;
  bool reads_data = true;
  volume::ExtentSet unverified;       // Blocks whose checksums a repair has made from what they held.
  std::vector<Problem> known_losses;  // They start the report's, and get their paths.
  bool compares_members = false;      // Otherwise one good copy of each block is enough for a mirror.
};

// Changes nothing on the device. Throws if it holds no volume that this program can read.
Report check_volume(device::Device& device, const CheckOptions& options = {});

}  // namespace hwfs::check
