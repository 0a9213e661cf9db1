// Split transactions: requests for file data are issued ahead, up to the queue depth, and retired in order.
#pragma once

#include <deque>

#include "core/engine/buffer.h"
#include "core/engine/options.h"

namespace hwfs::engine {

class DataPath {
 public:
  DataPath(Context& context, const Options& options);

  // The bytes must stay until `drain` or `abandon` returns.
  void read(Run run, Bytes into);
  void write(Run run, ConstBytes from);

  // Waits for every request, and throws at the first that failed.
  void drain();
  // Waits for every request, whatever comes of it.
  void abandon();

 private:
  Run set_up_burst(Run run);
  void retire_oldest();

  Context& context_;
  Options options_;
  std::deque<volume::Transfer> outstanding_;
};

}  // namespace hwfs::engine
