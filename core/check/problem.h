// Every kind of fault that the checker knows.
#pragma once

#include <string>
#include <string_view>

#include "core/format/numbers.h"

namespace hwfs::check {

enum class Fault {
  label,
  lost_labels,
  journal,
  bad_copy,
  checksum_table,
  unclean_classic,
  superblock,
  totals,
  slot_file,
  slot,
  slot_list,
  pointer_chain,
  double_indirect,
  block_out_of_range,
  block_claimed_twice,
  block_count,
  length,
  data,
  metadata,
  attribute_file,
  directory,
  link_count,
  unreachable,
  features,
  snapshot_copy,
  snapshot_log,
  snapshot_data,
  lost_snapshot,
  rollback,
  freelist,
  leaked_blocks,
};

constexpr size_t kFaultCount = static_cast<size_t>(Fault::leaked_blocks) + 1;

// The repairs of one stage depend on each other, and are made together or not at all.
enum class Stage { headers, files };

struct FaultKind {
  Fault fault;
  std::string_view name;
  Stage stage;
  bool is_safe;  // Its repair gives up nothing, and guesses nothing.
  std::string_view remedy;
};

const FaultKind& kind_of(Fault fault);
inline std::string_view fault_name(Fault fault) { return kind_of(fault).name; }

struct Problem {
  Fault fault;
  std::string detail;
  SlotNumber slot = SlotNumber::none;  // The file that it concerns, if any.
  std::string path;                    // That file's, if it has one.
  uint64_t offset_bytes = 0;           // The part of the file, for damaged data.
  uint64_t length_bytes = 0;
  std::string name;      // For a loss: a name in that directory, which the path then ends with.
  bool is_loss = false;  // A report's losses say what it cost.
};

// "bytes 0 to 4095"
std::string lost_bytes_text(const Problem& problem);

// "/a/b: bytes 0 to 4095 cannot be read"
std::string describe(const Problem& problem);

}  // namespace hwfs::check
