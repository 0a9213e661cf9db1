#pragma once

#include <deque>
#include <vector>

#include "core/base/error.h"

namespace hwfs::device::flash {

// A line for each input, served in rotation.
template <class Item>
class RotatingArbiter {
 public:
  explicit RotatingArbiter(size_t inputs) : lines_(inputs) {}

  bool empty() const { return waiting_ == 0; }

  void push(size_t input, Item item) {
    lines_[input].push_back(item);
    ++waiting_;
  }

  Item pop() {
    require(waiting_-- > 0);
    for (;;) {
      std::deque<Item>& line = lines_[next_];
      if (++next_ == lines_.size()) next_ = 0;
      if (line.empty()) continue;
      const Item item = line.front();
      line.pop_front();
      return item;
    }
  }

 private:
  std::vector<std::deque<Item>> lines_;
  size_t next_ = 0;
  size_t waiting_ = 0;
};

}  // namespace hwfs::device::flash
