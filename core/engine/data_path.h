// Split transactions: requests are issued ahead, up to the queue depth, and retired in order. They carry file data,
// and the superblock of a classic volume.
#pragma once

#include <deque>

#include "core/engine/buffer.h"
#include "core/engine/command.h"
#include "core/engine/options.h"

namespace hwfs::engine {

class DataPath {
 public:
  DataPath(Context& context, const Options& options);

  // The bytes must stay until `drain` or `abandon` returns.
  void read(Extent extent, Bytes into, State state = State::read_data);
  void write(Extent extent, ConstBytes from, State state = State::write_data);
  // Makes the same requests as a read, one at a time, but copies nothing. The extent must be contiguous on the device.
  ConstBytes read_in_place(Extent extent);

  // For a read that outlasts its command: its requests are listed, then started together, and verified later.
  void plan(Extent extent, Bytes into, PendingRead& read) const;
  void start(PendingRead& read);
  volume::Condition try_to_finish(PendingRead& read);

  // Waits for every request, and throws at the first that failed. A read that may be deferred is deferred here.
  void drain();
  // Waits for every request, whatever comes of it.
  void abandon();

 private:
  struct Issued {
    volume::Transfer transfer;
    State state;
  };

  void fetch(Extent burst, Bytes into, State state);
  Extent burst_of(Extent extent) const;
  void set_up_request(State state);
  void retire_oldest();

  Context& context_;
  Options options_;
  bool is_modelled_ = false;
  // The present command's transfers, in the order in which their cycles are charged. Their tickets say which have
  // ended.
  std::deque<Issued> unretired_;
  volume::Condition deferred_until_;
};

}  // namespace hwfs::engine
