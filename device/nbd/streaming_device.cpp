#include "device/nbd/streaming_device.h"

#include "device/statistics.h"

namespace hwfs::device::nbd {
namespace {

constexpr uint64_t kChunkBytes = 128 * kKiB;
constexpr size_t kMostChunks = 128;
constexpr uint64_t kMostUnconfirmedBytes = 2 * kMiB;
constexpr size_t kMostUnconfirmedWrites = 64;

}  // namespace

StreamingDevice::StreamingDevice(std::unique_ptr<Device> inner, Access access)
    : DeviceWrapper(std::move(inner)),
      geometry_(geometry()),
      write_error_(access == Access::read_only ? EROFS : 0),
      queue_(this->inner()) {}

StreamingDevice::~StreamingDevice() { queue_.wait_for_all(); }

void StreamingDevice::submit(const Request& request) {
  taken_.push_back({request, queue_.writes_made()});
  advance();
  if (request.operation == Operation::read && request.block_class == BlockClass::data)
    read_ahead(streams_.note_read({request.offset_bytes, request.length_bytes}));
}

Completion StreamingDevice::collect() {
  while (ended_.empty()) {
    queue_.wait();
    advance();
  }
  return *take_oldest(ended_);
}

std::optional<Completion> StreamingDevice::try_collect() {
  while (queue_.poll()) advance();
  return take_oldest(ended_);
}

void StreamingDevice::report(Statistics& statistics) const {
  DeviceWrapper::report(statistics);
  statistics.add("node.read_ahead_bytes", served_bytes_);
}

void StreamingDevice::advance() {
  for (; !writes_.empty() && writes_.front()->has_ended(); writes_.pop_front()) {
    unconfirmed_bytes_ -= writes_.front()->request.length_bytes;
    if (writes_.front()->error == 0) continue;
    if (write_error_ == 0) write_error_ = writes_.front()->error;
    failed_writes_.push_back(writes_.front());
  }
  for (auto taken = taken_.begin(); taken != taken_.end();) {
    const std::optional<int> error = try_to_end(*taken);
    if (error) ended_.push_back({taken->request.tag, *error});
    taken = error ? taken_.erase(taken) : std::next(taken);
  }
}

std::optional<int> StreamingDevice::try_to_end(Taken& taken) {
  if (taken.ticket) return pass_on(taken);
  const Request& request = taken.request;
  if (request.operation == Operation::flush) {
    if (queue_.writes_ended() < taken.writes_before) return std::nullopt;
    return failed_writes_.empty() ? pass_on(taken) : write_error_;
  }
  if (const Ticket* failed = find_conflict(failed_writes_, request)) return (*failed)->error;
  if (request.operation == Operation::read) return try_read(taken);
  forget_chunks_under(request);
  return request.operation == Operation::write ? try_write(request) : pass_on(taken);
}

std::optional<int> StreamingDevice::try_write(const Request& request) {
  if (write_error_ != 0) return write_error_;
  if (!writes_.empty() &&
      (unconfirmed_bytes_ + request.length_bytes > kMostUnconfirmedBytes || writes_.size() >= kMostUnconfirmedWrites)) {
    return std::nullopt;
  }
  unconfirmed_bytes_ += request.length_bytes;
  writes_.push_back(queue_.write_behind(request));
  return 0;
}

// A chunk's error may lie outside what is wanted, so the request is then passed on.
std::optional<int> StreamingDevice::try_read(Taken& taken) {
  const Request& request = taken.request;
  if (find_conflict(writes_, request) != nullptr) return std::nullopt;
  const uint64_t end_bytes = request.end_bytes();
  for (uint64_t at = round_down(request.offset_bytes, kChunkBytes); at < end_bytes; at += kChunkBytes) {
    const auto chunk = chunks_.find(at);
    if (chunk == chunks_.end() || chunk->second.ticket->error != 0) return pass_on(taken);
    if (!chunk->second.ticket->has_ended()) return std::nullopt;
  }
  copy_from_chunks(request);
  return 0;
}

std::optional<int> StreamingDevice::pass_on(Taken& taken) {
  if (!taken.ticket) taken.ticket = queue_.enqueue(taken.request);
  return taken.ticket->has_ended() ? std::optional(taken.ticket->error) : std::nullopt;
}

const RequestQueue::Ticket* StreamingDevice::find_conflict(const std::deque<Ticket>& writes, const Request& request) {
  const auto found =
      std::ranges::find_if(writes, [&](const Ticket& write) { return conflict(write->request, request); });
  return found == writes.end() ? nullptr : &*found;
}

void StreamingDevice::read_ahead(ByteRange ahead) {
  if (ahead.length_bytes == 0) return;
  const uint64_t end_bytes = std::min(ahead.end_bytes(), geometry_.size_bytes);
  for (uint64_t offset = round_down(ahead.offset_bytes, kChunkBytes); offset < end_bytes; offset += kChunkBytes) {
    if (chunks_.contains(offset)) continue;
    if (chunks_.size() >= kMostChunks) {
      const auto oldest = std::ranges::min_element(chunks_, {}, [](const auto& one) { return one.second.serial; });
      if (!oldest->second.ticket->has_ended()) return;
      chunks_.erase(oldest);
    }
    ByteVector bytes(std::min(kChunkBytes, geometry_.size_bytes - offset));
    const Request read = Request::read(offset, bytes);
    chunks_[offset] = {queue_.enqueue(read, std::move(bytes)), ++chunks_read_};
  }
}

void StreamingDevice::copy_from_chunks(const Request& request) {
  const uint64_t end_bytes = request.end_bytes();
  for (uint64_t at = request.offset_bytes; at < end_bytes;) {
    const auto chunk = chunks_.find(round_down(at, kChunkBytes));
    const ConstBytes rest = chunk->second.ticket->request.into.subspan(at % kChunkBytes);
    const uint64_t length_bytes = std::min<uint64_t>(rest.size(), end_bytes - at);
    copy_bytes(rest.first(length_bytes), request.into.subspan(at - request.offset_bytes));
    at += length_bytes;
    if (length_bytes == rest.size()) chunks_.erase(chunk);
  }
  served_bytes_ += request.length_bytes;
}

void StreamingDevice::forget_chunks_under(const Request& request) {
  chunks_.erase(chunks_.lower_bound(round_down(request.offset_bytes, kChunkBytes)),
                chunks_.lower_bound(request.end_bytes()));
}

}  // namespace hwfs::device::nbd
