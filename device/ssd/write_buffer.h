// The controller's memory for writes. A whole page is sent on to flash at once, and keeps its place here until it has
// been programmed. Part of a page waits for the rest, until another page is begun or the buffer is drained.
#pragma once

#include <unordered_map>

#include "device/ssd/ftl.h"

namespace hwfs::device::ssd {

class WriteBuffer {
 public:
  // `on_room` is called whenever a page leaves.
  WriteBuffer(Ftl& ftl, uint64_t size_bytes, Callback on_room);

  bool has_room() const { return pages_ < capacity_pages_; }
  bool is_drained() const { return pages_ == 0 && !partial_; }
  bool holds(LogicalPage page) const { return (partial_ && partial_->page == page) || programs_.contains(page); }

  // `data` is empty without payload.
  void write(LogicalPage page, uint64_t skip_bytes, uint64_t length_bytes, ConstBytes data);

  // The newest bytes, from here or from flash.
  void read(LogicalPage page, uint64_t skip_bytes, Bytes into);

  // Starts on what is waiting.
  void drain();

 private:
  struct Partial {
    LogicalPage page;
    uint64_t begin_bytes;  // The contiguous range that has been written.
    uint64_t end_bytes;
  };

  void program(LogicalPage page, ConstBytes data, bool needs_old_bytes);

  Ftl& ftl_;
  uint64_t capacity_pages_;
  Callback on_room_;
  uint64_t pages_ = 0;                                  // That are being programmed.
  std::unordered_map<LogicalPage, uint32_t> programs_;  // How many are under way for each page.
  std::optional<Partial> partial_;
  ByteVector partial_bytes_;
};

}  // namespace hwfs::device::ssd
