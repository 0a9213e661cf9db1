// Fetches the pages that follow a run of sequential reads. It keeps track of time alone: a read takes its bytes from
// the FTL, so they are never stale.
#pragma once

#include <deque>
#include <unordered_map>

#include "device/ssd/ftl.h"

namespace hwfs::device::ssd {

class ReadAhead {
 public:
  enum class Presence { absent, ready, coming };

  ReadAhead(Ftl& ftl, uint64_t window_bytes, uint64_t logical_pages)
      : ftl_(ftl), window_pages_(window_bytes / ftl.page_bytes()), logical_pages_(logical_pages) {}

  // Takes a page out of the window, and drops those before it. If it is coming, `arrived` will be called.
  Presence claim(LogicalPage page, Callback arrived);

  // After each read, whose pages have been claimed.
  void follow(uint64_t offset_bytes, uint64_t length_bytes);

 private:
  void arrive(uint64_t fetch);
  void drop(uint64_t pages);

  Ftl& ftl_;
  uint64_t window_pages_;
  uint64_t logical_pages_;

  // The window. Each page that was ever in it has a fetch number, so that a late arrival finds its place or none.
  std::deque<bool> ready_;
  uint64_t first_page_ = 0;
  uint64_t first_fetch_ = 0;
  std::unordered_map<uint64_t, Callback> awaited_;
  uint64_t run_bytes_ = 0;  // Read since the window was put in its place.
  bool claimed_ = false;
  uint64_t last_end_bytes_ = UINT64_MAX;
};

}  // namespace hwfs::device::ssd
