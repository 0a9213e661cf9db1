#include "core/posix/index_cache.h"

namespace hwfs::posix {
namespace {

// Indexing a page costs about as much as searching it so many times.
constexpr uint64_t kSearchesPerScan = 8;
// The containers' nodes, and what malloc adds to each allocation.
constexpr uint64_t kBookkeepingBytes = 192;

}  // namespace

DirectoryIndex* IndexCache::find(SlotNumber directory) {
  const auto place = places_.find(directory);
  if (place == places_.end()) return nullptr;
  std::list<Indexed>& indexes = shelf_of(place->second->index).indexes;
  indexes.splice(indexes.end(), indexes, place->second);
  place->second->used_at = clock_;
  return &place->second->index;
}

DirectoryIndex& IndexCache::insert(SlotNumber directory, DirectoryIndex index) {
  std::list<Indexed>& indexes = shelf_of(index).indexes;
  const auto place =
      indexes.insert(indexes.end(), {.directory = directory, .index = std::move(index), .used_at = clock_});
  places_.emplace(directory, place);
  note_changed(directory);
  return place->index;
}

void IndexCache::erase(SlotNumber directory) {
  const auto place = places_.extract(directory);
  if (!place) return;
  const Indexed& indexed = *place.mapped();
  Shelf& shelf = shelf_of(indexed.index);
  shelf.size_bytes -= indexed.size_bytes;
  shelf.pages -= indexed.pages;
  foldable_.erase({indexed.waste_after_fold, directory});
  shelf.indexes.erase(place.mapped());
}

void IndexCache::note_changed(SlotNumber directory) {
  recount(*places_.at(directory));
  while (small_.size_bytes > budget_bytes_ / 8 && drop_oldest(small_)) {
  }
  while (size_bytes() > budget_bytes_ && (drop_idle() || fold_or_drop())) {
  }
}

void IndexCache::note_lookup(SlotNumber directory, uint64_t wasted_reads) {
  Indexed& indexed = *places_.at(directory);
  clock_ += 1 + wasted_reads;
  indexed.used_at = clock_;
  indexed.wasted_reads += wasted_reads;
}

void IndexCache::drop_if_too_coarse(SlotNumber directory) {
  if (find(directory) == nullptr) return;
  Indexed& indexed = *places_.at(directory);
  if (!indexed.index.is_folded() || indexed.wasted_reads <= kSearchesPerScan * indexed.pages) return;
  indexed.wasted_reads = 0;
  const auto could_double = [&] { return size_bytes() + indexed.size_bytes <= budget_bytes_; };
  while (!could_double() && drop_idle()) {
  }
  if (could_double()) erase(directory);
}

void IndexCache::recount(Indexed& indexed) {
  Shelf& shelf = shelf_of(indexed.index);
  const uint64_t size_bytes = sizeof indexed + kBookkeepingBytes + indexed.index.size_bytes();
  shelf.size_bytes += size_bytes - std::exchange(indexed.size_bytes, size_bytes);
  if (indexed.pages == indexed.index.page_count()) return;
  shelf.pages += indexed.index.page_count() - std::exchange(indexed.pages, indexed.index.page_count());
  rank(indexed);
}

void IndexCache::rank(Indexed& indexed) {
  foldable_.erase({indexed.waste_after_fold, indexed.directory});
  if (!indexed.index.can_fold()) return;
  indexed.waste_after_fold = indexed.index.waste_after_fold();
  foldable_.emplace(indexed.waste_after_fold, indexed.directory);
}

// An index is idle once the lookups since its last use have cost as much as rebuilding every index. So evicting idle
// indexes at most doubles the total work.
bool IndexCache::drop_idle() {
  return large_.can_drop() && clock_ - large_.indexes.front().used_at > kSearchesPerScan * large_.pages &&
         drop_oldest(large_);
}

// Does whichever adds less to a lookup.
bool IndexCache::fold_or_drop() {
  if (foldable_.empty()) return drop_oldest(large_);
  const auto [waste, directory] = *foldable_.begin();
  if (static_cast<double>(kSearchesPerScan * large_.indexes.front().pages) < waste && drop_oldest(large_)) return true;
  Indexed& indexed = *places_.at(directory);
  indexed.index.fold();
  recount(indexed);
  rank(indexed);
  return true;
}

bool IndexCache::drop_oldest(Shelf& shelf) {
  if (!shelf.can_drop()) return false;
  erase(shelf.indexes.front().directory);
  return true;
}

}  // namespace hwfs::posix
