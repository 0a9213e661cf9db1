#include "device/ssd/read_ahead.h"

#include <utility>

namespace hwfs::device::ssd {

ReadAhead::Presence ReadAhead::claim(LogicalPage page, Callback arrived) {
  if (page < first_page_ || page - first_page_ >= ready_.size()) return Presence::absent;
  drop(page - first_page_);
  const bool ready = ready_.front();
  if (!ready) awaited_.emplace(first_fetch_, arrived);
  drop(1);
  claimed_ = true;
  return ready ? Presence::ready : Presence::coming;
}

// A stray read, such as of an inode block, leaves the window where it is.
void ReadAhead::follow(uint64_t offset_bytes, uint64_t length_bytes) {
  const bool sequential = std::exchange(last_end_bytes_, offset_bytes + length_bytes) == offset_bytes;
  if (!std::exchange(claimed_, false) && !sequential) return;
  if (const uint64_t next_page = divide_up(last_end_bytes_, ftl_.page_bytes()); next_page != first_page_) {
    drop(ready_.size());
    first_page_ = next_page;
    run_bytes_ = 0;
  }
  // No further ahead than the run has come, so that a short run does not keep the chips busy after its end.
  run_bytes_ += length_bytes;
  const uint64_t wanted_pages = std::min(window_pages_, divide_up(run_bytes_, ftl_.page_bytes()));
  while (ready_.size() < wanted_pages && first_page_ + ready_.size() < logical_pages_) {
    const uint64_t fetch = first_fetch_ + ready_.size();
    ready_.push_back(!ftl_.fetch(first_page_ + ready_.size(), [this, fetch] { arrive(fetch); }));
  }
}

void ReadAhead::arrive(uint64_t fetch) {
  if (fetch >= first_fetch_) {
    ready_[fetch - first_fetch_] = true;
  } else if (const auto waiter = awaited_.extract(fetch)) {
    waiter.mapped()();
  }
}

void ReadAhead::drop(uint64_t pages) {
  ready_.erase(ready_.begin(), ready_.begin() + static_cast<std::ptrdiff_t>(pages));
  first_page_ += pages;
  first_fetch_ += pages;
}

}  // namespace hwfs::device::ssd
