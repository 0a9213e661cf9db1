#pragma once

#include <deque>
#include <vector>

#include "device/base/error.h"

namespace hwfs::device::flash {

// A queue for each input, served round robin.
template <class Item>
class RotatingArbiter {
 public:
  explicit RotatingArbiter(size_t inputs) : queues_(inputs) {}

  bool empty() const { return waiting_ == 0; }

  void push(size_t input, Item item) {
    queues_[input].push_back(item);
    ++waiting_;
  }

  Item pop() {
    require(waiting_-- > 0);
    for (;;) {
      std::deque<Item>& queue = queues_[next_];
      if (++next_ == queues_.size()) next_ = 0;
      if (queue.empty()) continue;
      const Item item = queue.front();
      queue.pop_front();
      return item;
    }
  }

 private:
  std::vector<std::deque<Item>> queues_;
  size_t next_ = 0;
  size_t waiting_ = 0;
};

}  // namespace hwfs::device::flash
