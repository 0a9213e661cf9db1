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

void StreamingDevice::submit(const Request& request) {
  int error = 0;
  if (request.operation == Operation::flush) {
    while (!writes_.empty()) retire_oldest_write();
    if (!failed_writes_.empty()) error = write_error_;
  } else {
    error = settle_writes_under(request.offset_bytes, request.length_bytes);
    if (request.operation != Operation::read) forget_chunks_under(request);
  }
  if (error != 0) return ended_.push_back({request.tag, error});
  if (request.operation == Operation::write) return write_behind(request);

  const bool is_read = request.operation == Operation::read;
  if (is_read && copy_from_chunks(request)) {
    ended_.push_back({request.tag});
  } else {
    passed_.push_back({request.tag, queue_.start(request)});
  }
  if (is_read && request.block_class == BlockClass::data)
    read_ahead(streams_.note_read({request.offset_bytes, request.offset_bytes + request.length_bytes}));
}

Completion StreamingDevice::collect() {
  if (!ended_.empty()) {
    const Completion oldest = ended_.front();
    ended_.pop_front();
    return oldest;
  }
  require(!passed_.empty());
  const Passed oldest = passed_.front();
  passed_.pop_front();
  return {oldest.tag, queue_.outcome(oldest.ticket)};
}

void StreamingDevice::report(Statistics& statistics) const {
  DeviceWrapper::report(statistics);
  statistics.add("node.read_ahead_bytes", served_bytes_);
}

void StreamingDevice::write_behind(const Request& request) {
  while (!writes_.empty() && (unconfirmed_bytes_ + request.length_bytes > kMostUnconfirmedBytes ||
                              writes_.size() >= kMostUnconfirmedWrites)) {
    retire_oldest_write();
  }
  ended_.push_back({request.tag, write_error_});
  if (write_error_ != 0) return;
  Held& write = writes_.emplace_back(Held{request.offset_bytes, ByteVector(request.from.begin(), request.from.end())});
  unconfirmed_bytes_ += write.bytes.size();
  write.ticket = queue_.start(Request::write(write.offset_bytes, write.bytes, request.block_class));
}

void StreamingDevice::retire_oldest_write() {
  Held& oldest = writes_.front();
  unconfirmed_bytes_ -= oldest.bytes.size();
  if (const int error = wait_for(oldest)) {
    if (write_error_ == 0) write_error_ = error;
    failed_writes_.push_back(std::move(oldest));
  }
  writes_.pop_front();
}

// Returns the error of a write to this range that has failed, or 0.
int StreamingDevice::settle_writes_under(uint64_t offset_bytes, uint64_t length_bytes) {
  const auto overlaps = [&](const Held& write) {
    return write.offset_bytes < offset_bytes + length_bytes && offset_bytes < write.offset_bytes + write.bytes.size();
  };
  while (std::ranges::any_of(writes_, overlaps)) retire_oldest_write();
  const auto failed = std::ranges::find_if(failed_writes_, overlaps);
  return failed == failed_writes_.end() ? 0 : failed->error;
}

void StreamingDevice::read_ahead(Range range) {
  if (range.begin_bytes == range.end_bytes) return;
  const uint64_t end_bytes = std::min(range.end_bytes, geometry_.size_bytes);
  for (uint64_t offset = round_down(range.begin_bytes, kChunkBytes); offset < end_bytes; offset += kChunkBytes) {
    const uint64_t length_bytes = std::min(kChunkBytes, geometry_.size_bytes - offset);
    if (chunks_.contains(offset) || settle_writes_under(offset, length_bytes) != 0) continue;
    if (chunks_.size() >= kMostChunks) {
      const auto oldest = std::ranges::min_element(chunks_, {}, [](const auto& one) { return one.second.serial; });
      wait_for(oldest->second);
      chunks_.erase(oldest);
    }
    Held& chunk =
        chunks_[offset] = {.offset_bytes = offset, .bytes = ByteVector(length_bytes), .serial = ++chunks_read_};
    chunk.ticket = queue_.start(Request::read(offset, chunk.bytes));
  }
}

// False if any part is missing or failed. The error may lie outside what is wanted, so the node is then asked for that.
bool StreamingDevice::copy_from_chunks(const Request& request) {
  const uint64_t end_bytes = request.offset_bytes + request.length_bytes;
  for (uint64_t at = request.offset_bytes; at < end_bytes;) {
    const auto found = chunks_.find(round_down(at, kChunkBytes));
    if (found == chunks_.end() || wait_for(found->second) != 0) return false;
    const ConstBytes rest = ConstBytes(found->second.bytes).subspan(at % kChunkBytes);
    const uint64_t length_bytes = std::min<uint64_t>(rest.size(), end_bytes - at);
    copy_bytes(rest.first(length_bytes), request.into.subspan(at - request.offset_bytes));
    at += length_bytes;
    if (length_bytes == rest.size()) chunks_.erase(found);
  }
  served_bytes_ += request.length_bytes;
  return true;
}

void StreamingDevice::forget_chunks_under(const Request& request) {
  auto chunk = chunks_.lower_bound(round_down(request.offset_bytes, kChunkBytes));
  for (; chunk != chunks_.end() && chunk->first < request.offset_bytes + request.length_bytes;
       chunk = chunks_.erase(chunk)) {
    wait_for(chunk->second);
  }
}

int StreamingDevice::wait_for(Held& held) {
  if (held.ticket) held.error = queue_.outcome(*std::exchange(held.ticket, std::nullopt));
  return held.error;
}

}  // namespace hwfs::device::nbd
