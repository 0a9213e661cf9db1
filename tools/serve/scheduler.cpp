#include "tools/serve/scheduler.h"

#include <numeric>

namespace hwfs::serve {
namespace {

using device::Request;

constexpr uint64_t kLongestPieceBytes = kMiB;
constexpr uint64_t kShortestHoleBytes = 64 * kKiB;

bool conflict(const ClientRequest& one, const ClientRequest& other) {
  return one.range().overlaps(other.range()) && (one.changes() || other.changes());
}

ReplyError reply_for(int error) {
  if (error == ENOSPC || error == EDQUOT || error == EFBIG) return ReplyError::no_space;
  return error == EROFS || error == EPERM ? ReplyError::not_permitted : ReplyError::io;
}

}  // namespace

Scheduler::Scheduler(device::Device& device, DeviceTraits traits)
    : device_(device),
      geometry_(device.geometry()),
      traits_(traits),
      zeros_(std::min({kLongestPieceBytes, geometry_.max_transfer_bytes, geometry_.size_bytes})),
      task_of_tag_(traits.is_immediate ? 1 : geometry_.queue_depth),
      free_tags_(task_of_tag_.size()) {
  std::iota(free_tags_.begin(), free_tags_.end(), 0);
}

void Scheduler::add(std::unique_ptr<ClientRequest> request) {
  // Prefetching lets the disk under an image work on all queued reads. The kernel reads ahead of sequential ones.
  if (request->command == Command::read && geometry_.takes_prefetch) {
    if (!tasks_.empty() && request->offset_bytes != last_read_end_bytes_)
      device_.prefetch(request->offset_bytes, request->length_bytes);
    last_read_end_bytes_ = request->offset_bytes + request->length_bytes;
  }
  const size_t blockers =
      std::ranges::count_if(tasks_, [&](const Task& task) { return conflict(*task.request, *request); });
  const auto task = tasks_.insert(tasks_.end(), Task{std::move(request), blockers});
  if (blockers == 0) start(task);
}

void Scheduler::start(TaskRef task) {
  const ClientRequest& request = *task->request;
  const bool may_punch =
      traits_.keeps_holes && (request.flags & kNoHole) == 0 && request.length_bytes >= kShortestHoleBytes;
  const Phase phase = request.command == Command::read    ? Phase::read
                      : request.command == Command::write ? Phase::write
                      : request.command == Command::flush ? Phase::flush
                      : request.command == Command::trim  ? Phase::discard
                      : may_punch                         ? Phase::punch
                                                          : Phase::zero;
  begin_phase(task, phase, 0, request.length_bytes);
}

void Scheduler::begin_phase(TaskRef task, Phase phase, uint64_t begin, uint64_t end) {
  task->phase = phase;
  task->begin = task->issued = begin;
  task->end = end;
  ready_.push_back(task);
}

// False if the request is done.
bool Scheduler::begin_next_phase(TaskRef task) {
  const ClientRequest& request = *task->request;
  if (request.error != ReplyError::none || task->phase == Phase::flush) return false;
  const uint64_t next = task->phase == Phase::punch ? 0 : task->end;
  if (task->phase == Phase::verify && !is_zero(task->verified)) {
    begin_phase(task, Phase::zero, task->begin, task->end);
  } else if (next < request.length_bytes) {
    begin_phase(task, Phase::verify, next, std::min(request.length_bytes, next + kShortestHoleBytes));
  } else if (request.changes() && (request.flags & kForceUnitAccess) != 0) {
    begin_phase(task, Phase::flush, 0, 0);
  } else {
    return false;
  }
  return true;
}

Request Scheduler::next_piece(Task& task) {
  const uint64_t offset_bytes = task.request->offset_bytes + task.issued;
  const uint64_t left = task.end - task.issued;
  const uint64_t length = std::min<uint64_t>(left, zeros_.size());
  switch (task.phase) {
    case Phase::read: return Request::read(offset_bytes, task.request->payload().subspan(task.issued, length));
    case Phase::write: return Request::write(offset_bytes, task.request->payload().subspan(task.issued, length));
    case Phase::zero: return Request::write(offset_bytes, ConstBytes(zeros_).first(length));
    case Phase::discard:
    case Phase::punch: return Request::discard(offset_bytes, left);
    case Phase::verify:
      task.verified.resize(task.end - task.begin);
      return Request::read(offset_bytes, Bytes(task.verified).subspan(task.issued - task.begin, length));
    case Phase::flush: break;
  }
  return Request::flush();
}

void Scheduler::step(ClientRequests& ended) {
  while (!ready_.empty() && !free_tags_.empty()) {
    const TaskRef task = ready_.front();
    ready_.pop_front();
    Request piece = next_piece(*task);
    piece.tag = free_tags_.back();
    free_tags_.pop_back();
    task_of_tag_[piece.tag] = task;
    task->issued += piece.length_bytes;
    ++task->outstanding;
    if (task->issued < task->end) ready_.push_back(task);
    device_.submit(piece);
  }
  const device::Completion completion = device_.collect();
  free_tags_.push_back(completion.tag);
  const TaskRef task = task_of_tag_[completion.tag];
  // The kernel reports a writeback error only once, and the lost writes may have been any client's.
  if (task->phase == Phase::flush && flush_error_ == 0) flush_error_ = completion.error;
  const int error = task->phase == Phase::flush ? flush_error_ : completion.error;
  if (error != 0) task->request->error = reply_for(error);
  if (--task->outstanding == 0 && task->issued == task->end && !begin_next_phase(task)) retire(task, ended);
}

void Scheduler::retire(TaskRef task, ClientRequests& ended) {
  for (auto later = std::next(task); later != tasks_.end(); ++later) {
    if (later->blockers == 0 || !conflict(*task->request, *later->request)) continue;
    if (--later->blockers == 0) start(later);
  }
  ended.push_back(std::move(task->request));
  tasks_.erase(task);
}

int Scheduler::finish() {
  while (free_tags_.size() < task_of_tag_.size()) {
    const device::Completion completion = device_.collect();
    free_tags_.push_back(completion.tag);
    if (task_of_tag_[completion.tag]->phase == Phase::flush && flush_error_ == 0) flush_error_ = completion.error;
  }
  ready_.clear();
  tasks_.clear();
  device_.submit(Request::flush());
  const int error = device_.collect().error;
  return flush_error_ != 0 ? flush_error_ : error;
}

}  // namespace hwfs::serve
