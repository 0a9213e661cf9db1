// The indexes of the directories in use, within a budget of memory.
//
// To make room it drops the indexes that are idle. If all are in use, dropping one would soon cost a scan of its
// directory, so it folds filters instead: first those whose lookups will then have the fewest false positives.
#pragma once

#include <list>
#include <set>
#include <unordered_map>

#include "core/posix/directory_index.h"

namespace hwfs::posix {

class IndexCache {
 public:
  explicit IndexCache(uint64_t budget_bytes) : budget_bytes_(budget_bytes) {}

  // The indexes of the last three directories asked for stay in place, since one operation may work in so many.
  DirectoryIndex* find(SlotNumber directory);
  DirectoryIndex& insert(SlotNumber directory, DirectoryIndex index);
  void erase(SlotNumber directory);

  // Call this when an index has changed. It makes room for it.
  void note_changed(SlotNumber directory);
  // Counts the filter's false positives in one lookup.
  void note_lookup(SlotNumber directory, uint64_t wasted_reads);
  // Drops the directory's index if making it anew, with a finer filter, would pay and would fit.
  void drop_if_too_coarse(SlotNumber directory);

  uint64_t size_bytes() const { return small_.size_bytes + large_.size_bytes; }

 private:
  struct Indexed {
    SlotNumber directory;
    DirectoryIndex index;
    uint64_t size_bytes = 0;  // These three are as last counted.
    uint64_t pages = 0;
    double waste_after_fold = 0;
    uint64_t used_at = 0;
    uint64_t wasted_reads = 0;
  };
  struct Shelf {
    std::list<Indexed> indexes;  // Least recently used first.
    uint64_t size_bytes = 0;
    uint64_t pages = 0;

    bool can_drop() const { return indexes.size() > 3; }
  };

  Shelf& shelf_of(const DirectoryIndex& index) { return index.has_filter() ? large_ : small_; }
  void recount(Indexed& indexed);
  void rank(Indexed& indexed);
  bool drop_idle();
  bool fold_or_drop();
  bool drop_oldest(Shelf& shelf);

  uint64_t budget_bytes_;
  Shelf small_;  // Directories of one page, whose indexes cost one read to make again.
  Shelf large_;
  std::unordered_map<SlotNumber, std::list<Indexed>::iterator> places_;
  std::set<std::pair<double, SlotNumber>> foldable_;  // By `waste_after_fold`.
  uint64_t clock_ = 0;                                // Counts lookups, and their false positives.
};

}  // namespace hwfs::posix
