#include "core/check/problem.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace hwfs::check {
namespace {

constexpr bool kSafe = true;
constexpr bool kAsks = false;

constexpr std::array<FaultKind, kFaultCount> kKinds = {{
    {Fault::label, "label", Stage::headers, kSafe, "Restore the label from its copy"},
    {Fault::lost_labels, "lost_labels", Stage::headers, kAsks, "Write new labels for the volume that was found"},
    {Fault::journal, "journal", Stage::headers, kAsks, "Give up the journal, and with it perhaps the last commit"},
    {Fault::bad_copy, "bad_copy", Stage::headers, kSafe, "Rewrite the bad copy from the good one"},
    {Fault::checksum_table, "checksum_table", Stage::headers, kAsks,
     "Rebuild it, and give up the blocks that may have been damaged with it"},
    {Fault::unclean_classic, "unclean_classic", Stage::files, kSafe, "Rebuild the freelist"},
    {Fault::superblock, "superblock", Stage::files, kAsks,
     "Rebuild the superblock, and give up what cannot be read of it"},
    {Fault::totals, "totals", Stage::files, kSafe, "Correct the totals"},
    {Fault::slot_file, "slot_file", Stage::files, kAsks,
     "Rebuild the slot file, and give up slots that cannot be read"},
    {Fault::slot, "slot", Stage::files, kAsks, "Correct the slot, or clear it"},
    {Fault::slot_list, "slot_list", Stage::files, kSafe, "Rebuild the lists of slots"},
    {Fault::pointer_chain, "pointer_chain", Stage::files, kAsks,
     "Rebuild the inode chain, and mark what is missing as lost"},
    {Fault::double_indirect, "double_indirect", Stage::files, kSafe, "Rebuild the double-indirect list"},
    {Fault::block_out_of_range, "block_out_of_range", Stage::files, kAsks, "Mark those blocks as lost"},
    {Fault::block_claimed_twice, "block_claimed_twice", Stage::files, kAsks, "Leave each block to its likeliest owner"},
    {Fault::block_count, "block_count", Stage::files, kSafe, "Correct the count of blocks"},
    {Fault::length, "length", Stage::files, kAsks, "Make the length fit the blocks"},
    {Fault::data, "data", Stage::files, kAsks, "Mark the damaged ranges as lost"},
    {Fault::metadata, "metadata", Stage::files, kAsks, "Remove the damaged link or extended attributes"},
    {Fault::attribute_file, "attribute_file", Stage::files, kAsks, "Drop the extended attributes"},
    {Fault::directory, "directory", Stage::files, kAsks, "Remove the names that cannot be right"},
    {Fault::link_count, "link_count", Stage::files, kSafe, "Correct the count of links"},
    {Fault::unreachable, "unreachable", Stage::files, kAsks, "Put the files in lost+found"},
    {Fault::features, "features", Stage::files, kSafe, "Correct the label's features"},
    {Fault::snapshot_copy, "snapshot_copy", Stage::files, kSafe, "Rewrite the bad copy from the good one"},
    {Fault::snapshot_log, "snapshot_log", Stage::files, kSafe, "Rebuild the logs from the snapshots' trees"},
    {Fault::snapshot_data, "snapshot_data", Stage::files, kAsks, "Keep the snapshots, with those parts lost"},
    {Fault::lost_snapshot, "lost_snapshot", Stage::files, kAsks, "Delete those snapshots"},
    {Fault::rollback, "rollback", Stage::files, kAsks, "Finish the rollback with what can be read"},
    {Fault::freelist, "freelist", Stage::files, kSafe, "Rebuild the freelist"},
    {Fault::leaked_blocks, "leaked_blocks", Stage::files, kSafe, "Free those blocks"},
}};
static_assert(std::ranges::is_sorted(kKinds, {}, &FaultKind::fault), "a fault is missing, or out of order");

}  // namespace

const FaultKind& kind_of(Fault fault) { return kKinds[static_cast<size_t>(fault)]; }

std::string lost_bytes_text(const Problem& problem) {
  return fmt::format("bytes {} to {}", problem.offset_bytes, problem.offset_bytes + problem.length_bytes - 1);
}

std::string describe(const Problem& problem) {
  if (!problem.path.empty()) return fmt::format("{}: {}", problem.path, problem.detail);
  if (problem.slot != SlotNumber::none) return fmt::format("slot {}: {}", problem.slot, problem.detail);
  return problem.detail;
}

}  // namespace hwfs::check
