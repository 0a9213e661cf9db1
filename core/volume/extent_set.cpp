#include "core/volume/extent_set.h"

#include <algorithm>

#include "device/base/error.h"

namespace hwfs::volume {
namespace {

template <class Vector>
auto iterator_at(Vector& items, size_t index) {
  return items.begin() + static_cast<std::ptrdiff_t>(index);
}

}  // namespace

ExtentSet::ExtentSet(size_t page_extents, std::vector<Page> pages)
    : page_extents_(page_extents), pages_(std::move(pages)) {
  for (Page& page : pages_) {
    page.longest_bound = UINT32_MAX;
    for (const Extent& extent : page.extents) block_count_ += extent.count;
  }
}

bool ExtentSet::try_insert(Extent extent) {
  const Place place = locate(extent.start);
  const Extent* next = at(place);
  if (next != nullptr && next->start < extent.end()) return false;
  block_count_ += extent.count;

  Place before = place;
  if (before.index == 0 && before.page > 0) before.index = pages_[--before.page].extents.size();
  const Extent* previous = before.index > 0 ? at({before.page, --before.index}) : nullptr;
  const bool joins_previous = previous != nullptr && previous->end() == extent.start;
  const bool joins_next = next != nullptr && next->start == extent.end();
  const Extent joined =
      Extent::between(joins_previous ? previous->start : extent.start, joins_next ? next->end() : extent.end());
  if (joins_previous) {
    replace(before, joined);
    if (joins_next) remove(place);
  } else if (joins_next) {
    replace(place, joined);
  } else {
    add(place, extent);
  }
  return true;
}

void ExtentSet::insert(Extent extent) { require(try_insert(extent)); }

void ExtentSet::erase(Extent extent) {
  while (extent.count > 0) {
    const Place place = locate(extent.start);
    if (at(place) == nullptr || at(place)->start >= extent.end()) return;
    const Extent found = *at(place);
    const Extent gone = Extent::between(std::max(found.start, extent.start), std::min(found.end(), extent.end()));
    const Extent left = Extent::between(found.start, gone.start);
    const Extent right = Extent::between(gone.end(), found.end());
    block_count_ -= gone.count;
    if (left.count == 0 && right.count == 0) {
      remove(place);
    } else {
      replace(place, left.count > 0 ? left : right);
      if (left.count > 0 && right.count > 0) add({place.page, place.index + 1}, right);
    }
    extent = Extent::between(gone.end(), extent.end());
  }
}

std::optional<Extent> ExtentSet::find_from(BlockNumber block) const {
  const Extent* found = at(locate(block));
  if (found == nullptr) return std::nullopt;
  return Extent::between(std::max(found->start, block), found->end());
}

std::pair<Extent, bool> ExtentSet::leading_part(Extent extent) const {
  const std::optional<Extent> found = find_from(extent.start);
  if (!found) return {extent, false};
  if (found->start == extent.start) return {extent.first(found->count), true};
  return {extent.first(raw(found->start) - raw(extent.start)), false};
}

std::optional<Extent> ExtentSet::first_fit(uint32_t count) {
  for (Page& page : pages_) {
    if (page.longest_bound < count) continue;
    uint32_t longest = 0;
    for (const Extent& extent : page.extents) {
      if (extent.count >= count) return extent;
      longest = std::max(longest, extent.count);
    }
    page.longest_bound = longest;
  }
  return std::nullopt;
}

std::optional<Extent> ExtentSet::last() const {
  if (empty()) return std::nullopt;
  return pages_.back().extents.back();
}

std::vector<Extent> ExtentSet::extents() const {
  std::vector<Extent> all;
  for (const Page& page : pages_) all.insert(all.end(), page.extents.begin(), page.extents.end());
  return all;
}

ExtentSet::Place ExtentSet::locate(BlockNumber block) const {
  const auto is_behind = [block](const Extent& extent) { return extent.end() <= block; };
  const auto page = std::partition_point(pages_.begin(), pages_.end() - 1,
                                         [&](const Page& candidate) { return is_behind(candidate.extents.back()); });
  const auto extent = std::ranges::partition_point(page->extents, is_behind);
  return {static_cast<size_t>(page - pages_.begin()), static_cast<size_t>(extent - page->extents.begin())};
}

const Extent* ExtentSet::at(Place place) const {
  const std::vector<Extent>& extents = pages_[place.page].extents;
  return place.index < extents.size() ? &extents[place.index] : nullptr;
}

void ExtentSet::replace(Place place, Extent extent) {
  Page& page = pages_[place.page];
  page.extents[place.index] = extent;
  page.longest_bound = std::max(page.longest_bound, extent.count);
  page.changed = true;
}

void ExtentSet::add(Place place, Extent extent) {
  Page& page = pages_[place.page];
  page.extents.emplace(iterator_at(page.extents, place.index));
  replace(place, extent);
  if (page.extents.size() <= page_extents_) return;
  const size_t half = page.extents.size() / 2;
  Page upper{.extents = {iterator_at(page.extents, half), page.extents.end()}, .longest_bound = page.longest_bound};
  page.extents.resize(half);
  pages_.insert(iterator_at(pages_, place.page + 1), std::move(upper));
}

void ExtentSet::remove(Place place) {
  Page& page = pages_[place.page];
  page.extents.erase(iterator_at(page.extents, place.index));
  page.changed = true;

  // Two neighbours become one when either is empty, or together they would half fill a page.
  const auto merge_with_next = [this](size_t index) {
    if (index + 1 >= pages_.size()) return false;
    Page& lower = pages_[index];
    const Page& upper = pages_[index + 1];
    if (!lower.extents.empty() && !upper.extents.empty() &&
        lower.extents.size() + upper.extents.size() > page_extents_ / 2)
      return false;
    lower.extents.insert(lower.extents.end(), upper.extents.begin(), upper.extents.end());
    lower.longest_bound = std::max(lower.longest_bound, upper.longest_bound);
    lower.changed = true;
    if (upper.home != BlockNumber::none) vacated_homes_.push_back(upper.home);
    pages_.erase(iterator_at(pages_, index + 1));
    return true;
  };
  if (!merge_with_next(place.page) && place.page > 0) merge_with_next(place.page - 1);
}

}  // namespace hwfs::volume
