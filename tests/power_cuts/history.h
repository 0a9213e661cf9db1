// The calls that a workload made, and which trees a power cut may therefore leave.
#pragma once

#include "tests/support/model.h"

namespace hwfs::test {

struct Call {
  size_t began = 0;  // Moments of the recorder.
  size_t ended = 0;
  bool is_durable = false;  // It promises all that came before it, as fsync and unmounting do.
  bool collected = false;   // The device moved pages to collect garbage meanwhile.
  TreeListing tree;         // After it.
  std::optional<Punch> punch;
  bool rolls_back = false;
};

// The first call is durable, and ended at moment 0.
using History = std::vector<Call>;

// From the last durable call that had ended by then, to the last call that had begun.
std::span<const Call> calls_in_doubt(const History& history, size_t moment);

enum class Match { none, whole_call, start_of_punch };
Match match_tree(const Model& found, std::span<const Call> calls);

}  // namespace hwfs::test
