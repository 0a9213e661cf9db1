#include "core/volume/block_cache.h"

namespace hwfs::volume {

BlockRef BlockCache::find(DeviceBlock home) {
  const auto found = entries_.find(home);
  if (found == entries_.end()) return nullptr;
  if (found->second.status == Status::clean) move_to_back(found->second, Status::clean);
  return *found->second.place;
}

void BlockCache::insert(const BlockRef& block) {
  erase(block->homes.home);
  make_room(1);
  std::list<BlockRef>& clean = list(Status::clean);
  entries_.emplace(block->homes.home, Entry{Status::clean, clean.insert(clean.end(), block)});
}

void BlockCache::lend(Borrower borrower, size_t blocks) {
  loans_.at(static_cast<size_t>(borrower)) = std::min(blocks, capacity_blocks_ / 2);
  lent_blocks_ = std::min(loans_[0] + loans_[1], capacity_blocks_ * 3 / 4);
  make_room(0);
}

void BlockCache::make_room(size_t blocks) {
  std::list<BlockRef>& clean = list(Status::clean);
  const auto is_full = [&] { return entries_.size() + lent_blocks_ + blocks > capacity_blocks_; };
  for (auto oldest = clean.begin(); oldest != clean.end() && is_full();) {
    const BlockRef& candidate = *oldest++;
    if (candidate.use_count() == 1) erase(candidate->homes.home);
  }
}

void BlockCache::erase(DeviceBlock home) {
  const auto found = entries_.find(home);
  if (found == entries_.end()) return;
  list(found->second.status).erase(found->second.place);
  entries_.erase(found);
}

void BlockCache::mark_dirty(const Block& block, Status status) { move_to_back(entries_.at(block.homes.home), status); }

void BlockCache::mark_all_clean() {
  for (const Status status : {Status::fresh, Status::journalled}) {
    while (!list(status).empty()) move_to_back(entries_.at(list(status).front()->homes.home), Status::clean);
  }
}

void BlockCache::move_to_back(Entry& entry, Status status) {
  list(status).splice(list(status).end(), list(entry.status), entry.place);
  entry.status = status;
}

}  // namespace hwfs::volume
