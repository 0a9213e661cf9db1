#include "device/request_queue.h"

#include <numeric>

namespace hwfs::device {
namespace {

std::string describe(const Request& request) {
  if (request.operation == Operation::flush) return "flushing the device";
  const char* verb = request.operation == Operation::read    ? "reading"
                     : request.operation == Operation::write ? "writing"
                                                             : "discarding";
  return fmt::format("{} {} bytes at byte {} of the device", verb, request.length_bytes, request.offset_bytes);
}

}  // namespace

bool conflict(const Request& one, const Request& other) {
  return one.range().overlaps(other.range()) &&
         (one.operation != Operation::read || other.operation != Operation::read);
}

RequestQueue::RequestQueue(Device& device) : device_(device), free_tags_(device.geometry().queue_depth) {
  std::iota(free_tags_.rbegin(), free_tags_.rend(), 0);
}

RequestQueue::~RequestQueue() {
  backlog_.clear();
  wait_for_all();
}

RequestQueue::Ticket RequestQueue::enqueue(const Request& request, ByteVector memory) {
  on_request(request);
  const Geometry geometry = device_.geometry();
  auto queued = std::make_shared<Queued>(Queued{request, std::move(memory)});
  held_bytes_ += queued->memory.size();
  if (request.operation == Operation::write) open_writes_.push_back(queued);
  if (request.offset_bytes > geometry.size_bytes || request.length_bytes > geometry.size_bytes - request.offset_bytes)
    queued->error = ENXIO;
  if (queued->error != 0 || (request.length_bytes == 0 && request.operation != Operation::flush)) {
    end(queued);
    return queued;
  }

  const uint64_t longest = request.operation == Operation::discard ? UINT64_MAX : geometry.max_transfer_bytes;
  uint64_t done = 0;
  do {
    const Request part = request.part(done, std::min(longest, request.length_bytes - done));
    done += part.length_bytes;
    ++queued->parts_left;
    can_submit(part, backlog_.end()) ? submit({queued, part}) : backlog_.push_back({queued, part});
  } while (done < request.length_bytes);
  return queued;
}

RequestQueue::Ticket RequestQueue::write_behind(const Request& request) {
  const Geometry geometry = device_.geometry();
  if (geometry.writes_at_once && request.length_bytes <= geometry.max_transfer_bytes &&
      can_submit(request, backlog_.end())) {
    return enqueue(request);
  }
  ByteVector copy(request.from.begin(), request.from.end());
  const Request copied = Request::write(request.offset_bytes, copy, request.block_class).for_copy(request.copy);
  return enqueue(copied, std::move(copy));
}

RequestQueue::Ticket RequestQueue::start(const Request& request) {
  Ticket ticket = enqueue(request);
  while (std::ranges::find(backlog_, ticket, &Part::queued) != backlog_.end()) wait();
  return ticket;
}

bool RequestQueue::poll() {
  for (bool has_any_ended = false;; has_any_ended = true) {
    const std::optional<Completion> completion = submitted_.empty() ? std::nullopt : device_.try_collect();
    if (!completion) return has_any_ended;
    note_ended(*completion);
  }
}

void RequestQueue::wait_for_all() {
  while (!submitted_.empty()) wait();
}

void RequestQueue::finish(const Ticket& ticket) {
  const int error = outcome(ticket);
  if (error == 0) return;
  const Request& request = ticket->request;
  if (request.end_bytes() > device_.geometry().size_bytes)
    fail_io(EIO, "{} failed: it was cut short before the end of those bytes", describe(request));
  const bool disk_full = error == ENOSPC || error == EDQUOT;
  fail_io(disk_full ? ENOSPC : EIO, "{} failed: {}", describe(request),
          disk_full ? "the disk under it is full" : errno_text(error));
}

int RequestQueue::outcome(const Ticket& ticket) {
  while (!ticket->has_ended()) wait();
  return ticket->error;
}

// `place` is the request's in the backlog.
bool RequestQueue::can_submit(const Request& request, std::list<Part>::const_iterator place) const {
  const auto is_in_the_way = [&](const Part& earlier) { return conflict(earlier.request, request); };
  return !free_tags_.empty() && std::ranges::none_of(submitted_, is_in_the_way) &&
         std::none_of(backlog_.begin(), place, is_in_the_way);
}

void RequestQueue::submit(Part part) {
  part.request.tag = free_tags_.back();
  free_tags_.pop_back();
  device_.submit(submitted_.emplace_back(std::move(part)).request);
}

void RequestQueue::note_ended(const Completion& completion) {
  const auto part = std::ranges::find(submitted_, completion.tag, [](const Part& one) { return one.request.tag; });
  require(part != submitted_.end());
  const std::shared_ptr<Queued> queued = std::move(part->queued);
  std::swap(*part, submitted_.back());
  submitted_.pop_back();
  free_tags_.push_back(completion.tag);
  if (queued->error == 0) queued->error = completion.error;
  queued->ended_at = std::max(queued->ended_at, completion.ended_at);
  if (--queued->parts_left == 0) end(queued);

  for (auto next = backlog_.begin(); next != backlog_.end() && !free_tags_.empty();) {
    if (can_submit(next->request, next)) {
      submit(std::move(*next));
      next = backlog_.erase(next);
    } else {
      ++next;
    }
  }
}

void RequestQueue::end(const std::shared_ptr<Queued>& queued) {
  on_end(*queued);
  held_bytes_ -= queued->memory.size();
  if (queued->request.operation != Operation::write) return;
  queued->memory = ByteVector();
  if (queued->error != 0 && queued->request.copy == kAnyCopy && !first_failed_write_) first_failed_write_ = queued;
  for (; !open_writes_.empty() && open_writes_.front()->has_ended(); ++writes_ended_) open_writes_.pop_front();
}

}  // namespace hwfs::device
