#include "core/engine/machine.h"

namespace hwfs::engine {
namespace {

// The superblock, slot, directory and pointer blocks that one operation may change in place.
constexpr uint64_t kChangedInPlaceBlocks = 24;

// A step frees or allocates one run and at most one pointer block, so the overhead covers this many.
constexpr uint64_t kStepsBetweenChecks = kOverheadBlocks / 2;

}  // namespace

uint64_t Machine::usable_blocks() const {
  const uint64_t free_blocks = allocator.free_blocks();
  return free_blocks - std::min<uint64_t>(free_blocks, shape.reserve_blocks(context.volume.block_count()));
}

// Each block may change a freelist block, split or merge it, and change the link that leads to it.
volume::Volume::Change Machine::change_for(uint64_t blocks) const {
  blocks += kOverheadBlocks;
  const uint64_t longest_list_blocks = allocator.list_blocks() + 2 * blocks / shape.freelist_runs + 2;
  return {kChangedInPlaceBlocks + std::min(4 * blocks, longest_list_blocks), blocks};
}

void Machine::prepare_to_change() {
  context.volume.require_writable();
  allocator.load();
}

void Machine::reserve(const Need& need) {
  prepare_to_change();
  if (reserved) return;
  const uint64_t added_blocks = need.added_blocks + slots.blocks_to_add(need.added_slots);
  const uint64_t taken_blocks = added_blocks + need.moved_blocks + kOverheadBlocks;
  if (added_blocks > usable_blocks() || (need.moved_blocks > 0 && taken_blocks > allocator.free_blocks()))
    refuse(ENOSPC);

  const bool needs_pending_frees = allocator.available_blocks() < std::min(taken_blocks, allocator.free_blocks());
  const bool fits =
      context.volume.has_room_for(change_for(added_blocks + 2 * need.moved_blocks + need.rewritten_blocks));
  if (needs_pending_frees || !fits) commit();
  reserved = true;
}

bool Machine::should_commit_at(uint64_t step) {
  if (!shape.is_posix() || step == 0 || step % kStepsBetweenChecks != 0) return false;
  store_buffers();
  return !context.volume.has_room_for(change_for(0));
}

void Machine::store_buffers() {
  map.store();
  allocator.store();
  superblock.store();
}

Bytes Machine::staging_blocks(size_t count) {
  staging.resize(std::max(staging.size(), count * shape.block_bytes));
  return Bytes(staging).first(count * shape.block_bytes);
}

void Machine::commit() {
  store_buffers();
  context.volume.commit();
}

}  // namespace hwfs::engine
