#include "core/engine/allocator.h"

namespace hwfs::engine {
namespace {

// Closing a file closes its window, so this only bounds the memory of a program that closes none.
constexpr size_t kMostWindows = 16384;
constexpr uint64_t kMetadataWindowBytes = 256 * kKiB;

}  // namespace

void Allocator::load() {
  if (freelist_) return;
  context_.volume.prepare_to_change();
  freelist_.emplace(context_, superblock_);
  context_.volume.take_reusable();  // The list has them: they were freed by a rollback, which had another allocator.
  for (const Extent& extent : freelist_->blocks().extents()) available_.insert(extent);
}

void Allocator::store() {
  if (!freelist_) return;
  freelist_->store([this] { return allocate_list_block(); },
                   [this](BlockNumber block) { free({block, 1}, device::BlockClass::metadata); });
}

Extent Allocator::allocate(const AllocationHint& hint) { return give_to_tree(take_by_hint(hint)); }
BlockNumber Allocator::allocate_metadata() { return give_to_tree({allocate_outside_tree(false), 1}).start; }
BlockNumber Allocator::allocate_apart() { return give_to_tree({allocate_outside_tree(true), 1}).start; }

Extent Allocator::give_to_tree(Extent extent) {
  context_.snapshots.note_allocated(extent);
  return extent;
}

Extent Allocator::take_by_hint(const AllocationHint& hint) {
  if (const auto window = windows_.find(hint.owner); window != windows_.end()) {
    const Extent extent = window->second.first(hint.blocks);
    window->second = window->second.after(extent.count);
    window_blocks_ -= extent.count;
    if (window->second.count == 0) windows_.erase(window);
    return take(extent);
  }
  const Extent chosen = choose(hint).first(uint64_t{hint.blocks} + hint.window_blocks);
  available_.erase(chosen);
  const Extent extent = chosen.first(hint.blocks);
  if (extent.count < chosen.count) {
    // Not LRU: with one writer more than there are windows, each would evict the window of the next.
    if (windows_.size() == kMostWindows) close_window(windows_.rbegin()->first);
    windows_.emplace(hint.owner, chosen.after(extent.count));
    window_blocks_ += chosen.count - extent.count;
  }
  return take(extent);
}

Extent Allocator::choose(const AllocationHint& hint) {
  collect_reusable();
  if (available_.block_count() < hint.blocks) close_all_windows();
  if (const auto extent = available_.find_from(hint.goal); extent && extent->start == hint.goal) return *extent;
  for (uint64_t count = uint64_t{hint.blocks} + hint.window_blocks; count > 0; count /= 2) {
    if (const auto extent = available_.first_fit(std::min<uint64_t>(count, UINT32_MAX))) return *extent;
  }
  refuse(ENOSPC);
}

BlockNumber Allocator::allocate_outside_tree(bool is_apart) {
  if (is_apart) collect_reusable();
  if (is_apart && !available_.empty()) {
    const Extent last = available_.last()->after(available_.last()->count - 1);
    available_.erase(last);
    return take(last).start;
  }
  // A classic volume gets no allocation window: the published machine takes each block from the head of the freelist.
  const uint32_t window_blocks = context_.shape.has_journal ? kMetadataWindowBytes / context_.shape.block_bytes - 1 : 0;
  return take_by_hint({.window_blocks = window_blocks}).start;
}

// The list can always grow, because it can use one of the blocks whose freeing made it longer.
BlockNumber Allocator::allocate_list_block() {
  return available_blocks() > 0 ? allocate_outside_tree(false) : take(freelist_->blocks().last()->first(1)).start;
}

Extent Allocator::take(Extent extent) {
  context_.cycles.spend(State::allocate_block, extent.count);
  freelist_->take(extent);
  context_.volume.note_allocated(extent);
  std::erase_if(watchers_, [](const auto& watcher) { return watcher.expired(); });
  for (const auto& watcher : watchers_) watcher.lock()->include(extent);
  return extent;
}

std::shared_ptr<const volume::ExtentSet> Allocator::watch() {
  auto allocated = std::make_shared<volume::ExtentSet>();
  watchers_.push_back(allocated);
  return allocated;
}

void Allocator::release(Extent extent, device::BlockClass block_class) {
  while (extent.count > 0) {
    const auto [part, is_shared] = context_.snapshots.shared_part(extent);
    is_shared ? context_.snapshots.hold(part, block_class) : free(part, block_class);
    extent = extent.after(part.count);
  }
}

void Allocator::free(Extent extent, device::BlockClass block_class) {
  context_.cycles.spend(State::release_block, extent.count);
  freelist_->give(extent);
  context_.volume.note_freed(extent, block_class);
}

void Allocator::close_window(SlotNumber owner) {
  const auto window = windows_.extract(owner);
  if (!window) return;
  available_.insert(window.mapped());
  window_blocks_ -= window.mapped().count;
}

void Allocator::close_all_windows() {
  while (!windows_.empty()) close_window(windows_.begin()->first);
}

void Allocator::collect_reusable() {
  for (const Extent& extent : context_.volume.take_reusable()) available_.insert(extent);
}

uint64_t Allocator::free_blocks() const {
  return freelist_ ? freelist_->blocks().block_count() : superblock_.header().free_blocks;
}

uint64_t Allocator::available_blocks() {
  collect_reusable();
  return available_.block_count() + window_blocks_;
}

}  // namespace hwfs::engine
