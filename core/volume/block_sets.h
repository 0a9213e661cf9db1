// Arithmetic on sets of blocks. Each function takes time for the extents of its second set alone.
#pragma once

#include "core/volume/extent_set.h"

namespace hwfs::volume {

inline bool has_block(const ExtentSet& set, BlockNumber block) { return set.leading_part({block, 1}).second; }
inline bool has_any(const ExtentSet& set, Extent extent) {
  return set.leading_part(extent) != std::pair(extent, false);
}

inline void add_all(ExtentSet& set, const ExtentSet& added) {
  for (const Extent& extent : added.extents()) set.include(extent);
}

inline void remove_all(ExtentSet& set, const ExtentSet& removed) {
  for (const Extent& extent : removed.extents()) set.erase(extent);
}

// The parts of `extent` that are in the set, or else those that are not.
inline std::vector<Extent> parts_of(Extent extent, const ExtentSet& set, bool are_in) {
  std::vector<Extent> parts;
  while (extent.count > 0) {
    const auto [part, is_in] = set.leading_part(extent);
    if (is_in == are_in) parts.push_back(part);
    extent = extent.after(part.count);
  }
  return parts;
}

inline ExtentSet select(const ExtentSet& set, const ExtentSet& blocks, bool are_in) {
  ExtentSet selected;
  for (const Extent& extent : blocks.extents()) {
    for (const Extent& part : parts_of(extent, set, are_in)) selected.insert(part);
  }
  return selected;
}
inline ExtentSet inside(const ExtentSet& set, const ExtentSet& blocks) { return select(set, blocks, true); }
inline ExtentSet outside(const ExtentSet& set, const ExtentSet& blocks) { return select(set, blocks, false); }

}  // namespace hwfs::volume
