// A set of blocks, kept as runs in address order. Runs that touch are merged.
//
// The runs lie in pages of bounded size, which keeps changes cheap in a large set. The freelist stores one page in
// each of its blocks, so a page also remembers where it is stored and whether it has changed.
#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "core/format/numbers.h"

namespace hwfs::volume {

class RunSet {
 public:
  struct Page {
    std::vector<Run> runs;  // Empty only in a set's sole page.
    BlockNumber home = BlockNumber::none;
    bool changed = true;
    uint32_t longest_bound = 0;  // No run is longer.
  };

  RunSet() : RunSet(256) {}
  explicit RunSet(size_t page_runs) : page_runs_(page_runs), pages_(1) {}
  RunSet(size_t page_runs, std::vector<Page> pages);

  // Returns false, and changes nothing, if the set has any of these blocks.
  [[nodiscard]] bool try_insert(Run run);
  void insert(Run run);
  // Takes out whichever of these blocks the set has.
  void erase(Run run);
  void clear() { *this = RunSet(page_runs_); }

  uint64_t block_count() const { return block_count_; }
  bool empty() const { return block_count_ == 0; }

  // The set's first run of blocks at or after `block`.
  std::optional<Run> find_from(BlockNumber block) const;
  // The first part of `run` that is wholly in the set or wholly out of it, and whether it is in.
  std::pair<Run, bool> leading_part(Run run) const;
  // The lowest run with at least this many blocks.
  std::optional<Run> first_fit(uint32_t count);
  std::optional<Run> last() const;
  std::vector<Run> runs() const;

  std::vector<Page>& pages() { return pages_; }
  const std::vector<Page>& pages() const { return pages_; }
  // The homes of pages that are gone.
  std::vector<BlockNumber> take_vacated_homes() { return std::exchange(vacated_homes_, {}); }

 private:
  struct Place {
    size_t page;
    size_t index;
  };

  // Where the first run that ends after `block` is; one past the last page's last run if there is none.
  Place locate(BlockNumber block) const;
  const Run* at(Place place) const;
  void replace(Place place, Run run);
  void add(Place place, Run run);
  void remove(Place place);

  size_t page_runs_;
  std::vector<Page> pages_;
  std::vector<BlockNumber> vacated_homes_;
  uint64_t block_count_ = 0;
};

}  // namespace hwfs::volume
