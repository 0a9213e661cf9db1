// Split transactions: requests are issued ahead, up to the queue depth, and retired in order. They carry file data,
// and the superblock of a classic volume.
#pragma once

#include <deque>

#include "core/engine/buffer.h"
#include "core/engine/options.h"

namespace hwfs::engine {

class DataPath {
 public:
  DataPath(Context& context, const Options& options);

  // The bytes must stay until `drain` or `abandon` returns.
  void read(Run run, Bytes into, State state = State::read_data);
  void write(Run run, ConstBytes from, State state = State::write_data);
  // Makes the same requests as a read, one at a time, and moves no byte. The run is adjacent on the device.
  ConstBytes read_in_place(Run run);

  // Waits for every request, and throws at the first that failed.
  void drain();
  // Waits for every request, whatever comes of it.
  void abandon();

 private:
  struct Outstanding {
    volume::Transfer transfer;
    State state;
  };

  Run burst_of(Run run) const;
  void set_up_request(State state);
  void retire_oldest();

  Context& context_;
  Options options_;
  std::deque<Outstanding> outstanding_;
};

}  // namespace hwfs::engine
