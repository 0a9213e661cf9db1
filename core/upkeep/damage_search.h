// Finds the files that are damaged, in the tree and in every snapshot. The volume may change between its steps, and a
// step may be deferred.
#pragma once

#include "core/upkeep/tree_search.h"

namespace hwfs::upkeep {

class DamageSearch {
 public:
  // The findings' damaged blocks are only suspects. One that is preallocated, free, or in `allocated_since` is not
  // damaged.
  DamageSearch(posix::Stack& stack, const volume::Findings& findings,
               std::shared_ptr<const volume::ExtentSet> allocated_since);

  // It logs every name of each file that has a damaged block, slot or map, or a range that a repair gave up. They
  // become the stack's damaged files.
  void step();
  bool is_done() const { return is_done_; }
  Progress progress() const { return tree_ ? tree_->progress() : Progress{"naming"}; }

  uint64_t damaged_blocks() const { return suspects_.damaged.block_count(); }
  // The damaged blocks that are not file data: metadata, and blocks that only damaged metadata leads to.
  uint64_t unowned_blocks() const { return suspects_.unowned.block_count(); }

 private:
  void start_next_snapshot();
  void finish();

  posix::Stack& stack_;
  Suspects suspects_;
  volume::ExtentSet unreadable_;
  std::shared_ptr<const volume::ExtentSet> allocated_since_;
  SnapshotId snapshot_ = SnapshotId::none;  // The one whose turn it is, or was last.
  std::unique_ptr<TreeSearch> tree_;
  bool is_done_ = false;
};

}  // namespace hwfs::upkeep
