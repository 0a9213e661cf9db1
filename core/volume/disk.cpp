#include "core/volume/disk.h"

#include "device/raid/mirroring.h"

namespace hwfs::volume {

void Disk::on_request(const Request& request) {
  if (outstanding() == 0) busy_since_ = SteadyClock::now();
  switch (request.operation) {
    case device::Operation::read: ++counts_.reads; break;
    case device::Operation::write: ++counts_.writes; break;
    case device::Operation::flush: ++counts_.flushes; break;
    case device::Operation::discard: ++counts_.discards; break;
  }
  counts_.written_bytes += request.from.size();
  if (request.operation == device::Operation::read) {
    counts_.read_bytes += request.length_bytes;
  } else {
    std::erase_if(fetches_, [&](const Ticket& stale) { return conflict(stale->request, request); });
    std::erase_if(watched_,
                  [&](const auto& read) { return read.expired() || conflict(read.lock()->request, request); });
  }
}

void Disk::on_end(const Queued& queued) {
  const auto now = SteadyClock::now();
  RequestTimes::Sum& sum = times_.by_operation[static_cast<size_t>(queued.request.operation)];
  ++sum.requests;
  sum.time += now - queued.made_at;
  times_.failed += queued.error != 0 ? 1 : 0;
  times_.busy += now - std::exchange(busy_since_, now);
}

void Disk::flush() {
  while (writes_ended() < writes_made()) wait();
  run(Request::flush());
}

Disk::Ticket Disk::watch(const Ticket& read) {
  watched_.emplace_back(read);
  return read;
}

bool Disk::is_untouched(const Ticket& read) const {
  return std::ranges::any_of(watched_, [&](const auto& watched) { return watched.lock() == read; });
}

Disk::Ticket Disk::earlier_fetch(const Request& request) const {
  const auto earlier = std::ranges::find_if(fetches_, [&](const Ticket& one) {
    return one->request.offset_bytes == request.offset_bytes && one->request.length_bytes == request.length_bytes &&
           one->request.copy == request.copy;
  });
  return earlier != fetches_.end() ? *earlier : nullptr;
}

void Disk::fetch(const Request& request) {
  const Ticket earlier = earlier_fetch(request);
  if (!earlier && !may_defer) return run(request);
  const Ticket ticket = earlier ? earlier : start_fetch(request);
  if (!ticket->has_ended() && may_defer) throw Deferred{[ticket] { return ticket->has_ended(); }};
  if (outcome(ticket) != 0) {
    std::erase(fetches_, ticket);
    may_defer = false;  // Or each further try would read the bad block again.
    finish(ticket);
  }
  copy_bytes(ticket->request.into, request.into);
}

Disk::Ticket Disk::start_fetch(Request request) {
  constexpr uint64_t kMostFetchedBytes = 4 * kMiB;
  ByteVector memory(request.length_bytes);
  request.into = memory;
  Ticket ticket = enqueue(request, std::move(memory));
  poll();
  if (ticket->has_ended()) return ticket;
  fetches_.push_front(ticket);
  uint64_t kept_bytes = 0;
  // Only tickets that nobody else holds are evicted, so reads that are in flight or awaited stay.
  std::erase_if(fetches_, [&](const Ticket& one) {
    return one.use_count() == 1 && (kept_bytes += one->memory.size()) > kMostFetchedBytes;
  });
  return ticket;
}

void Disk::read_block(DeviceBlock address, Bytes into, device::CopyNumber copy) {
  if (const auto replayed = overlay_.find(address); replayed != overlay_.end())
    return copy_bytes(replayed->second, into);
  prefetch_neighbours(raw(address) * block_bytes_);
  Request request = Request::read(raw(address) * block_bytes_, into);
  request.block_class = BlockClass::metadata;
  fetch(request.for_copy(copy));
}

Copies Disk::read_copies(DeviceBlock address) {
  const ByteRange range{raw(address) * block_bytes_, block_bytes_};
  if (const auto replayed = overlay_.find(address); replayed != overlay_.end())
    return {{.offset_bytes = range.offset_bytes, .bytes = replayed->second}};
  std::vector<Ticket> reads;
  for (const device::CopyNumber copy : device::copies_of(device(), range)) {
    const Request read{.operation = device::Operation::read,
                       .offset_bytes = range.offset_bytes,
                       .length_bytes = range.length_bytes,
                       .block_class = BlockClass::metadata,
                       .copy = copy};
    const Ticket earlier = earlier_fetch(read);
    reads.push_back(earlier ? earlier : start_fetch(read));
  }
  const Condition have_ended = [reads] { return std::ranges::all_of(reads, &Queued::has_ended); };
  if (may_defer && !have_ended()) throw Deferred{have_ended};
  Copies copies;
  for (const Ticket& read : reads) {
    if (outcome(read) != 0) {
      std::erase(fetches_, read);
      may_defer = false;
    }
    copies.push_back(Copy::from(read));
  }
  return copies;
}

// Metadata is allocated together, so a read of one block predicts reads of its neighbours.
void Disk::prefetch_neighbours(uint64_t offset_bytes) {
  constexpr uint64_t kNeighbourhoodBytes = 128 * kKiB;
  const uint64_t end = offset_bytes / kNeighbourhoodBytes + 1;
  if (std::exchange(prefetched_ends_[end % prefetched_ends_.size()], end) == end) return;
  device().prefetch((end - 1) * kNeighbourhoodBytes, kNeighbourhoodBytes);
}

std::vector<Disk::Ticket> Disk::start_blocks(std::vector<BlockImage> images, BlockClass block_class,
                                             device::CopyNumber copy) {
  std::ranges::sort(images, {}, &BlockImage::address);
  std::vector<Ticket> tickets;
  for (std::span<const BlockImage> rest = images; !rest.empty();) {
    const size_t most = std::min<size_t>(rest.size(), kMiB / block_bytes_);
    size_t count = 1;
    while (count < most && rest[count].address == rest[0].address + count) ++count;
    ByteVector bytes;
    bytes.reserve(count * block_bytes_);
    for (const BlockImage& image : rest.first(count)) bytes.insert(bytes.end(), image.bytes.begin(), image.bytes.end());
    const Request write = Request::write(raw(rest[0].address) * block_bytes_, bytes, block_class).for_copy(copy);
    tickets.push_back(enqueue(write, std::move(bytes)));
    rest = rest.subspan(count);
  }
  return tickets;
}

void Disk::write_blocks(std::vector<BlockImage> images, BlockClass block_class) {
  const std::vector<Ticket> tickets = start_blocks(std::move(images), block_class);
  wait_for_all();
  for (const Ticket& ticket : tickets) finish(ticket);
}

}  // namespace hwfs::volume
