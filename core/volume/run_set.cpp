#include "core/volume/run_set.h"

#include <algorithm>

#include "core/base/error.h"

namespace hwfs::volume {
namespace {

template <class Vector>
auto iterator_at(Vector& items, size_t index) {
  return items.begin() + static_cast<std::ptrdiff_t>(index);
}

}  // namespace

RunSet::RunSet(size_t page_runs, std::vector<Page> pages) : page_runs_(page_runs), pages_(std::move(pages)) {
  for (Page& page : pages_) {
    page.longest_bound = UINT32_MAX;
    for (const Run& run : page.runs) block_count_ += run.count;
  }
}

bool RunSet::try_insert(Run run) {
  const Place place = locate(run.start);
  const Run* next = at(place);
  if (next != nullptr && next->start < run.end()) return false;
  block_count_ += run.count;

  Place before = place;
  if (before.index == 0 && before.page > 0) before.index = pages_[--before.page].runs.size();
  const Run* previous = before.index > 0 ? at({before.page, --before.index}) : nullptr;
  const bool joins_previous = previous != nullptr && previous->end() == run.start;
  const bool joins_next = next != nullptr && next->start == run.end();
  const Run joined = Run::between(joins_previous ? previous->start : run.start, joins_next ? next->end() : run.end());
  if (joins_previous) {
    replace(before, joined);
    if (joins_next) remove(place);
  } else if (joins_next) {
    replace(place, joined);
  } else {
    add(place, run);
  }
  return true;
}

void RunSet::insert(Run run) { require(try_insert(run)); }

void RunSet::erase(Run run) {
  while (run.count > 0) {
    const Place place = locate(run.start);
    if (at(place) == nullptr || at(place)->start >= run.end()) return;
    const Run found = *at(place);
    const Run gone = Run::between(std::max(found.start, run.start), std::min(found.end(), run.end()));
    const Run left = Run::between(found.start, gone.start);
    const Run right = Run::between(gone.end(), found.end());
    block_count_ -= gone.count;
    if (left.count == 0 && right.count == 0) {
      remove(place);
    } else {
      replace(place, left.count > 0 ? left : right);
      if (left.count > 0 && right.count > 0) add({place.page, place.index + 1}, right);
    }
    run = Run::between(gone.end(), run.end());
  }
}

std::optional<Run> RunSet::find_from(BlockNumber block) const {
  const Run* found = at(locate(block));
  if (found == nullptr) return std::nullopt;
  return Run::between(std::max(found->start, block), found->end());
}

std::pair<Run, bool> RunSet::leading_part(Run run) const {
  const std::optional<Run> found = find_from(run.start);
  if (!found) return {run, false};
  if (found->start == run.start) return {run.first(found->count), true};
  return {run.first(raw(found->start) - raw(run.start)), false};
}

std::optional<Run> RunSet::first_fit(uint32_t count) {
  for (Page& page : pages_) {
    if (page.longest_bound < count) continue;
    uint32_t longest = 0;
    for (const Run& run : page.runs) {
      if (run.count >= count) return run;
      longest = std::max(longest, run.count);
    }
    page.longest_bound = longest;
  }
  return std::nullopt;
}

std::optional<Run> RunSet::last() const {
  if (empty()) return std::nullopt;
  return pages_.back().runs.back();
}

std::vector<Run> RunSet::runs() const {
  std::vector<Run> all;
  for (const Page& page : pages_) all.insert(all.end(), page.runs.begin(), page.runs.end());
  return all;
}

RunSet::Place RunSet::locate(BlockNumber block) const {
  const auto is_behind = [block](const Run& run) { return run.end() <= block; };
  const auto page = std::partition_point(pages_.begin(), pages_.end() - 1,
                                         [&](const Page& candidate) { return is_behind(candidate.runs.back()); });
  const auto run = std::ranges::partition_point(page->runs, is_behind);
  return {static_cast<size_t>(page - pages_.begin()), static_cast<size_t>(run - page->runs.begin())};
}

const Run* RunSet::at(Place place) const {
  const std::vector<Run>& runs = pages_[place.page].runs;
  return place.index < runs.size() ? &runs[place.index] : nullptr;
}

void RunSet::replace(Place place, Run run) {
  Page& page = pages_[place.page];
  page.runs[place.index] = run;
  page.longest_bound = std::max(page.longest_bound, run.count);
  page.changed = true;
}

void RunSet::add(Place place, Run run) {
  Page& page = pages_[place.page];
  page.runs.emplace(iterator_at(page.runs, place.index));
  replace(place, run);
  if (page.runs.size() <= page_runs_) return;
  const size_t half = page.runs.size() / 2;
  Page upper{.runs = {iterator_at(page.runs, half), page.runs.end()}, .longest_bound = page.longest_bound};
  page.runs.resize(half);
  pages_.insert(iterator_at(pages_, place.page + 1), std::move(upper));
}

void RunSet::remove(Place place) {
  Page& page = pages_[place.page];
  page.runs.erase(iterator_at(page.runs, place.index));
  page.changed = true;

  // Two neighbours become one when either is empty, or together they would half fill a page.
  const auto merge_with_next = [this](size_t index) {
    if (index + 1 >= pages_.size()) return false;
    Page& lower = pages_[index];
    const Page& upper = pages_[index + 1];
    if (!lower.runs.empty() && !upper.runs.empty() && lower.runs.size() + upper.runs.size() > page_runs_ / 2)
      return false;
    lower.runs.insert(lower.runs.end(), upper.runs.begin(), upper.runs.end());
    lower.longest_bound = std::max(lower.longest_bound, upper.longest_bound);
    lower.changed = true;
    if (upper.home != BlockNumber::none) vacated_homes_.push_back(upper.home);
    pages_.erase(iterator_at(pages_, index + 1));
    return true;
  };
  if (!merge_with_next(place.page) && place.page > 0) merge_with_next(place.page - 1);
}

}  // namespace hwfs::volume
