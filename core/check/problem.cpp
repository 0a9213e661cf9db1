#include "core/check/problem.h"

#include <fmt/core.h>

#include <array>

namespace hwfs::check {

std::string_view fault_name(Fault fault) {
  constexpr std::array kNames = {
      "label",       "journal",     "bad_copy",      "unclean_classic", "superblock",         "slot_file",
      "slot",        "slot_list",   "pointer_chain", "double_indirect", "block_out_of_range", "block_claimed_twice",
      "block_count", "length",      "data",          "metadata",        "attribute_file",     "directory",
      "link_count",  "unreachable", "freelist",      "leaked_blocks"};
  static_assert(kNames.size() == static_cast<size_t>(Fault::leaked_blocks) + 1);
  return kNames[static_cast<size_t>(fault)];
}

std::string describe(const Problem& problem) {
  if (!problem.path.empty()) return fmt::format("{}: {}", problem.path, problem.detail);
  if (problem.slot != SlotNumber::none) return fmt::format("slot {}: {}", problem.slot, problem.detail);
  return problem.detail;
}

}  // namespace hwfs::check
