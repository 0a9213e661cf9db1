// The volume's request queue. It counts the requests, and reads and writes blocks of metadata.
#pragma once

#include <functional>
#include <unordered_map>

#include "core/volume/healer.h"

namespace hwfs::volume {

using device::BlockClass;
using device::Request;

// Says whether something that is under way has ended.
using Condition = std::function<bool()>;

// Thrown in place of waiting for the device, by an operation that has changed nothing and can be tried again. It is no
// failure, and so no std::exception.
struct Deferred {
  Condition until;
};

struct RequestCounts {
  uint64_t reads = 0;
  uint64_t writes = 0;
  uint64_t flushes = 0;
  uint64_t discards = 0;
  uint64_t read_bytes = 0;
  uint64_t written_bytes = 0;
};

// Of the requests that have ended, by the wall clock, and with their time in the queue.
struct RequestTimes {
  struct Sum {
    uint64_t requests = 0;
    std::chrono::nanoseconds time{};
  };
  std::array<Sum, 4> by_operation;
  std::chrono::nanoseconds busy{};  // With at least one of them outstanding.
  uint64_t failed = 0;
};

struct BlockImage {
  DeviceBlock address;
  ConstBytes bytes;
};

class Disk final : public device::RequestQueue {
 public:
  Disk(device::Device& device, uint32_t block_bytes)
      : RequestQueue(device), healer(*this, device, block_bytes), block_bytes_(block_bytes) {}

  // It covers every write that has been made, since it first waits for them.
  void flush();

  // Waits for a short read, or throws Deferred if it may. The read then goes on, and the next try finds its bytes.
  void fetch(const Request& request);
  // Fetches one metadata block, unless the overlay has it.
  void read_block(DeviceBlock address, Bytes into, device::CopyNumber copy = device::kAnyCopy);
  // The same from every member of a mirror, at once.
  Copies read_copies(DeviceBlock address);

  // Whether any of a read's bytes have been written since it was passed to `watch`.
  Ticket watch(const Ticket& read);
  bool is_untouched(const Ticket& read) const;

  // Adjacent blocks go as one request. The first copies them, and does not wait.
  std::vector<Ticket> start_blocks(std::vector<BlockImage> images, BlockClass block_class,
                                   device::CopyNumber copy = device::kAnyCopy);
  void write_blocks(std::vector<BlockImage> images, BlockClass block_class);

  // Stands in for a write, where the journal is replayed in memory.
  void overlay(const BlockImage& image) { overlay_[image.address].assign(image.bytes.begin(), image.bytes.end()); }
  bool is_overlaid(DeviceBlock address) const { return overlay_.contains(address); }

  const RequestCounts& counts() const { return counts_; }
  const RequestTimes& times() const { return times_; }

  bool may_defer = false;
  Healer healer;

 private:
  Ticket earlier_fetch(const Request& request) const;
  void on_end(const Queued& queued) override;
  void on_request(const Request& request) override;
  Ticket start_fetch(Request request);
  void prefetch_neighbours(uint64_t offset_bytes);

  uint32_t block_bytes_;
  std::unordered_map<DeviceBlock, ByteVector> overlay_;
  // The latest reads that were deferred for. They outlast their first use, since that try may be deferred for another.
  std::deque<Ticket> fetches_;
  std::vector<std::weak_ptr<const Queued>> watched_;
  RequestCounts counts_;
  RequestTimes times_;
  SteadyClock::time_point busy_since_;           // What came before is in `times_`.
  std::array<uint64_t, 251> prefetched_ends_{};  // Of recent neighbourhoods, by hash.
};

}  // namespace hwfs::volume
