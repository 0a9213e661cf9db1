// Every kind of fault that the checker knows.
#pragma once

#include <string>
#include <string_view>

#include "core/format/numbers.h"

namespace hwfs::check {

enum class Fault {
  label,
  journal,
  bad_copy,
  unclean_classic,
  superblock,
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
  freelist,
  leaked_blocks,
};

std::string_view fault_name(Fault fault);

struct Problem {
  Fault fault;
  std::string detail;
  SlotNumber slot = SlotNumber::none;  // The file that it concerns, if any.
  std::string path;                    // That file's, if it has one.
};

// "/a/b: bytes 0 to 4095 cannot be read"
std::string describe(const Problem& problem);

}  // namespace hwfs::check
