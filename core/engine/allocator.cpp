#include "core/engine/allocator.h"

namespace hwfs::engine {
namespace {

constexpr size_t kMostWindows = 64;
constexpr uint64_t kMetadataWindowBytes = 256 * kKiB;

}  // namespace

void Allocator::load() {
  if (freelist_) return;
  freelist_.emplace(context_, superblock_);
  for (const Run& run : freelist_->blocks().runs()) available_.insert(run);
}

void Allocator::store() {
  if (!freelist_) return;
  freelist_->store([this] { return allocate_list_block(); },
                   [this](BlockNumber block) { release({block, 1}, device::BlockClass::metadata); });
}

Run Allocator::allocate(const Wish& wish) {
  if (const auto window = std::ranges::find(windows_, wish.owner, &Window::owner); window != windows_.end()) {
    const Run run = window->run.first(wish.blocks);
    window->run = window->run.after(run.count);
    if (window->run.count == 0) windows_.erase(window);
    return take(run);
  }
  const Run chosen = choose(wish).first(uint64_t{wish.blocks} + wish.window_blocks);
  available_.erase(chosen);
  const Run run = chosen.first(wish.blocks);
  if (run.count < chosen.count) {
    if (windows_.size() == kMostWindows) close_window(windows_.front().owner);
    windows_.push_back({wish.owner, chosen.after(run.count)});
  }
  return take(run);
}

Run Allocator::choose(const Wish& wish) {
  collect_reusable();
  if (available_.block_count() < wish.blocks) close_all_windows();
  if (const auto run = available_.find_from(wish.goal); run && run->start == wish.goal) return *run;
  for (uint64_t count = uint64_t{wish.blocks} + wish.window_blocks; count > 0; count /= 2) {
    if (const auto run = available_.first_fit(std::min<uint64_t>(count, UINT32_MAX))) return *run;
  }
  refuse(ENOSPC);
}

BlockNumber Allocator::allocate_metadata() {
  // The published machine takes each block from the head of the list.
  const uint32_t window_blocks = context_.shape.is_posix() ? kMetadataWindowBytes / context_.shape.block_bytes - 1 : 0;
  return allocate({.window_blocks = window_blocks}).start;
}

BlockNumber Allocator::allocate_apart() {
  collect_reusable();
  if (available_.empty()) return allocate_metadata();
  const Run last = available_.last()->after(available_.last()->count - 1);
  available_.erase(last);
  return take(last).start;
}

// The list can always grow, because it can use one of the blocks whose freeing made it longer.
BlockNumber Allocator::allocate_list_block() {
  return available_blocks() > 0 ? allocate_metadata() : take(freelist_->blocks().last()->first(1)).start;
}

Run Allocator::take(Run run) {
  context_.cycles.spend(State::allocate_block, run.count);
  freelist_->take(run);
  context_.volume.note_allocated(run);
  return run;
}

void Allocator::release(Run run, device::BlockClass block_class) {
  context_.cycles.spend(State::release_block, run.count);
  freelist_->give(run);
  context_.volume.note_freed(run, block_class);
}

void Allocator::close_window(SlotNumber owner) {
  const auto window = std::ranges::find(windows_, owner, &Window::owner);
  if (window == windows_.end()) return;
  available_.insert(window->run);
  windows_.erase(window);
}

void Allocator::close_all_windows() {
  while (!windows_.empty()) close_window(windows_.back().owner);
}

void Allocator::collect_reusable() {
  for (const Run& run : context_.volume.take_reusable()) available_.insert(run);
}

uint64_t Allocator::free_blocks() const {
  return freelist_ ? freelist_->blocks().block_count() : superblock_.header().free_blocks;
}

uint64_t Allocator::available_blocks() {
  collect_reusable();
  uint64_t count = available_.block_count();
  for (const Window& window : windows_) count += window.run.count;
  return count;
}

}  // namespace hwfs::engine
