#include "core/volume/disk.h"

#include <deque>

namespace hwfs::volume {

Disk::Ticket Disk::start(const Request& request) {
  switch (request.operation) {
    case device::Operation::read: ++counts_.reads; break;
    case device::Operation::write: ++counts_.writes; break;
    case device::Operation::flush: ++counts_.flushes; break;
    case device::Operation::discard: ++counts_.discards; break;
  }
  if (request.operation == device::Operation::read) counts_.read_bytes += request.length_bytes;
  counts_.written_bytes += request.from.size();
  return queue_.start(request);
}

void Disk::run_all(std::span<const Request> requests) {
  constexpr size_t kMostOutstanding = 64;
  std::deque<Ticket> outstanding;
  const auto finish_all_but = [&](size_t count) {
    while (outstanding.size() > count) {
      const Ticket oldest = outstanding.front();
      outstanding.pop_front();
      finish(oldest);
    }
  };
  try {
    for (const Request& request : requests) {
      finish_all_but(kMostOutstanding - 1);
      outstanding.push_back(start(request));
    }
    finish_all_but(0);
  } catch (...) {
    for (const Ticket ticket : outstanding) abandon(ticket);
    throw;
  }
}

void Disk::read_block(DeviceBlock address, Bytes into) {
  if (const auto replayed = overlay_.find(address); replayed != overlay_.end())
    return copy_bytes(replayed->second, into);
  prefetch_neighbours(raw(address) * block_bytes_);
  Request request = Request::read(raw(address) * block_bytes_, into);
  request.block_class = BlockClass::metadata;
  run(request);
}

// Metadata lies together, so one block that is wanted foretells the others.
void Disk::prefetch_neighbours(uint64_t offset_bytes) {
  constexpr uint64_t kNeighbourhoodBytes = 128 * kKiB;
  const uint64_t end = offset_bytes / kNeighbourhoodBytes + 1;
  if (std::exchange(prefetched_ends_[end % prefetched_ends_.size()], end) == end) return;
  device_.prefetch((end - 1) * kNeighbourhoodBytes, kNeighbourhoodBytes);
}

void Disk::write_blocks(std::vector<BlockImage> images, BlockClass block_class) {
  std::ranges::sort(images, {}, &BlockImage::address);
  const size_t batch_blocks = std::min<size_t>(images.size(), kMiB / block_bytes_);
  ByteVector staging(batch_blocks * block_bytes_);
  for (std::span<const BlockImage> rest = images; !rest.empty();) {
    const auto batch = rest.first(std::min(batch_blocks, rest.size()));
    rest = rest.subspan(batch.size());
    std::vector<Request> requests;
    size_t run_start = 0;
    for (size_t i = 0; i < batch.size(); ++i) {
      copy_bytes(batch[i].bytes, Bytes(staging).subspan(i * block_bytes_));
      if (i + 1 < batch.size() && batch[i + 1].address == batch[i].address + 1) continue;
      const ConstBytes bytes =
          ConstBytes(staging).subspan(run_start * block_bytes_, (i + 1 - run_start) * block_bytes_);
      requests.push_back(Request::write(raw(batch[run_start].address) * block_bytes_, bytes, block_class));
      run_start = i + 1;
    }
    run_all(requests);
  }
}

}  // namespace hwfs::volume
