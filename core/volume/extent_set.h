// A set of blocks, kept as extents in address order. Extents that touch are merged.
//
// The extents lie in pages of bounded size, which keeps changes cheap in a large set. The freelist stores one page in
// each of its blocks, so a page also remembers where it is stored and whether it has changed.
#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "core/format/numbers.h"

namespace hwfs::volume {

class ExtentSet {
 public:
  struct Page {
    std::vector<Extent> extents;  // Empty only in a set's sole page.
    BlockNumber home = BlockNumber::none;
    bool changed = true;
    uint32_t longest_bound = 0;  // No extent is longer.
  };

  ExtentSet() : ExtentSet(256) {}
  explicit ExtentSet(size_t page_extents) : page_extents_(page_extents), pages_(1) {}
  ExtentSet(size_t page_extents, std::vector<Page> pages);

  // Returns false, and changes nothing, if the set has any of these blocks.
  [[nodiscard]] bool try_insert(Extent extent);
  void insert(Extent extent);
  // Adds whichever of these blocks the set lacks.
  void include(Extent extent) {
    erase(extent);
    insert(extent);
  }
  // Takes out whichever of these blocks the set has.
  void erase(Extent extent);
  void clear() { *this = ExtentSet(page_extents_); }

  uint64_t block_count() const { return block_count_; }
  bool empty() const { return block_count_ == 0; }

  // The set's first extent of blocks at or after `block`.
  std::optional<Extent> find_from(BlockNumber block) const;
  // The first part of `extent` that is wholly in the set or wholly out of it, and whether it is in.
  std::pair<Extent, bool> leading_part(Extent extent) const;
  // The lowest extent with at least this many blocks.
  std::optional<Extent> first_fit(uint32_t count);
  std::optional<Extent> last() const;
  std::vector<Extent> extents() const;

  std::vector<Page>& pages() { return pages_; }
  const std::vector<Page>& pages() const { return pages_; }
  // The blocks that stored pages which no longer exist.
  std::vector<BlockNumber> take_vacated_homes() { return std::exchange(vacated_homes_, {}); }

 private:
  struct Place {
    size_t page;
    size_t index;
  };

  // Where the first extent that ends after `block` is; one past the last page's last extent if there is none.
  Place locate(BlockNumber block) const;
  const Extent* at(Place place) const;
  void replace(Place place, Extent extent);
  void add(Place place, Extent extent);
  void remove(Place place);

  size_t page_extents_;
  std::vector<Page> pages_;
  std::vector<BlockNumber> vacated_homes_;
  uint64_t block_count_ = 0;
};

}  // namespace hwfs::volume
