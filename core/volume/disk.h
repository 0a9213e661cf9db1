// The volume's way to its device: every request passes here, and is counted.
#pragma once

#include <unordered_map>

#include "core/format/numbers.h"
#include "device/request_queue.h"

namespace hwfs::volume {

using device::BlockClass;
using device::Request;

struct RequestCounts {
  uint64_t reads = 0;
  uint64_t writes = 0;
  uint64_t flushes = 0;
  uint64_t discards = 0;
  uint64_t read_bytes = 0;
  uint64_t written_bytes = 0;
};

struct BlockImage {
  DeviceBlock address;
  ConstBytes bytes;
};

class Disk {
 public:
  using Ticket = device::RequestQueue::Ticket;

  Disk(device::Device& device, uint32_t block_bytes) : device_(device), queue_(device), block_bytes_(block_bytes) {}

  Ticket start(const Request& request);
  void finish(Ticket ticket) { queue_.finish(ticket); }
  void abandon(Ticket ticket) { queue_.abandon(ticket); }
  void run(const Request& request) { finish(start(request)); }
  void flush() { run(Request::flush()); }

  // Keeps the device's queue full, and returns or throws only when none of the requests is outstanding.
  void run_all(std::span<const Request> requests);

  // Reads one metadata block, as the overlay has it or else as the device does.
  void read_block(DeviceBlock address, Bytes into);

  // Adjacent blocks go as one request.
  void write_blocks(std::vector<BlockImage> images, BlockClass block_class);

  // Stands in for a write, where the journal is replayed in memory.
  void overlay(const BlockImage& image) { overlay_[image.address].assign(image.bytes.begin(), image.bytes.end()); }

  const RequestCounts& counts() const { return counts_; }

 private:
  void prefetch_neighbours(uint64_t offset_bytes);

  device::Device& device_;
  device::RequestQueue queue_;
  uint32_t block_bytes_;
  std::unordered_map<DeviceBlock, ByteVector> overlay_;
  RequestCounts counts_;
  std::array<uint64_t, 251> prefetched_ends_{};  // Of recent neighbourhoods, by hash.
};

}  // namespace hwfs::volume
