#include "core/upkeep/damage_search.h"

#include "core/volume/block_sets.h"

namespace hwfs::upkeep {

DamageSearch::DamageSearch(posix::Stack& stack, const volume::Findings& findings,
                           std::shared_ptr<const volume::ExtentSet> allocated_since)
    : stack_(stack),
      unreadable_(findings.unreadable),
      allocated_since_(std::move(allocated_since)),
      tree_(std::make_unique<TreeSearch>(stack, SnapshotId::none, suspects_)) {
  for (const Extent& extent : findings.damaged) suspects_.all.include(extent);
  suspects_.unowned = suspects_.all;
}

void DamageSearch::step() {
  if (!tree_) return start_next_snapshot();
  if (tree_->step()) tree_.reset();
}

// Once every suspect is cleared, the other snapshots need no search. Damage to a snapshot's own lists is counted among
// the blocks that no file has.
void DamageSearch::start_next_snapshot() {
  std::vector<snapshot::Info> all;
  if (!suspects_.unowned.empty() || !suspects_.damaged.empty())
    code_of([&] { all = stack_.snapshots.catalog().list(); });
  const auto next = std::ranges::upper_bound(all, snapshot_, {}, &snapshot::Info::id);
  if (next == all.end()) return finish();
  if (code_of([&] { tree_ = std::make_unique<TreeSearch>(stack_, next->id, suspects_); }) != 0)
    stack_.damaged_files.add(next->id, format::snapshot_path(next->name));
  snapshot_ = next->id;
}

void DamageSearch::finish() {
  volume::Volume& volume = *stack_.volume;
  volume.disk().may_defer = false;
  suspects_.unowned = outside(*allocated_since_, suspects_.unowned);
  code_of([&] { suspects_.unowned = outside(stack_.engine.free_blocks(), suspects_.unowned); });
  add_all(suspects_.damaged, suspects_.unowned);
  for (const Extent& extent : suspects_.damaged.extents()) {
    for (BlockNumber block = extent.start; block < extent.end(); block = block + 1) {
      if (!has_block(unreadable_, block)) volume.disk().healer.note_checksum_failure(block);
    }
  }
  for (const std::string& path : stack_.damaged_files.paths())
    volume.log(path + ": it is damaged, and has no good copy");
  is_done_ = true;
}

}  // namespace hwfs::upkeep
