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
  std::list<BlockRef>& clean = list(Status::clean);
  for (auto oldest = clean.begin(); oldest != clean.end() && entries_.size() >= capacity_blocks_;) {
    const BlockRef& candidate = *oldest++;
    if (candidate.use_count() == 1) erase(candidate->homes.home);
  }
  entries_.emplace(block->homes.home, Entry{Status::clean, clean.insert(clean.end(), block)});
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
