#include "tools/sim/request_driver.h"

#include <numeric>

namespace hwfs::sim {
namespace {

using device::Operation;

std::vector<uint32_t> stack_of_numbers(uint32_t count) {
  std::vector<uint32_t> numbers(count);
  std::iota(numbers.rbegin(), numbers.rend(), 0);
  return numbers;
}

uint32_t pop(std::vector<uint32_t>& stack) {
  const uint32_t top = stack.back();
  stack.pop_back();
  return top;
}

// A flush covers only the writes that have completed, so it waits as a read of the whole device would.
RangeLock lock_for(const Io& io) {
  if (io.operation == Operation::flush) return {{0, UINT64_MAX}, true};
  return {{io.offset_bytes, io.length_bytes}, io.operation == Operation::read};
}

}  // namespace

RequestDriver::RequestDriver(Bench& bench, uint32_t depth, Measurement* measurement)
    : device_(bench.device()),
      clock_(bench.simulation().clock()),
      origin_(clock_.now()),
      zeros_(bench.zeros()),
      longest_bytes_(std::min<uint64_t>(device_.geometry().max_transfer_bytes, zeros_.size())),
      measurement_(measurement),
      jobs_(depth),
      free_jobs_(stack_of_numbers(depth)),
      locks_(depth),
      job_of_tag_(device_.geometry().queue_depth),
      free_tags_(stack_of_numbers(job_of_tag_.size())) {}

void RequestDriver::issue(const Io& io) {
  if (io.arrival && origin_ + *io.arrival > clock_.now()) clock_.advance(origin_ + *io.arrival - clock_.now());
  while (free_jobs_.empty()) collect_part();
  const Time began = io.arrival ? origin_ + *io.arrival : clock_.now();
  const RangeLock lock = lock_for(io);
  while (locks_.conflicts_with(lock)) collect_part();

  // The job's count of parts starts at 1, so that it cannot end before all its parts have been submitted.
  const uint32_t job = pop(free_jobs_);
  jobs_[job] = {began, began, 1};
  locks_.add(job, lock);
  const uint64_t longest_bytes = io.operation == Operation::discard ? UINT64_MAX : longest_bytes_;
  uint64_t done_bytes = 0;
  do {
    const uint64_t length_bytes = std::min(longest_bytes, io.length_bytes - done_bytes);
    submit_part(job, io, done_bytes, length_bytes);
    done_bytes += length_bytes;
  } while (done_bytes < io.length_bytes);
  end_part(job);
}

void RequestDriver::submit_part(uint32_t job, const Io& io, uint64_t skip_bytes, uint64_t length_bytes) {
  if (free_tags_.empty()) collect_part();
  device::Request request{io.operation, pop(free_tags_), io.offset_bytes + skip_bytes, length_bytes};
  if (io.operation == Operation::read) request.into = zeros_.first(length_bytes);
  if (io.operation == Operation::write) request.from = zeros_.first(length_bytes);
  job_of_tag_[request.tag] = job;
  ++jobs_[job].parts;
  device_.submit(request);
}

void RequestDriver::collect_part() {
  const device::Completion completion = device_.collect();
  if (completion.error != 0) {
    fail_io(EIO, "the modelled device failed a request ({}); it may have worn out, so look at its failure rates",
            errno_text(completion.error));
  }
  free_tags_.push_back(completion.tag);
  const uint32_t job = job_of_tag_[completion.tag];
  jobs_[job].ended = std::max(jobs_[job].ended, completion.ended_at);
  end_part(job);
}

void RequestDriver::end_part(uint32_t job) {
  if (--jobs_[job].parts > 0) return;
  if (measurement_ != nullptr) measurement_->note_latency(jobs_[job].ended - jobs_[job].began);
  locks_.remove(job);
  free_jobs_.push_back(job);
}

void RequestDriver::drain() {
  while (free_jobs_.size() < jobs_.size()) collect_part();
}

// The flush is none of the workload's requests, so its latency is not counted among theirs.
void RequestDriver::flush() {
  drain();
  Measurement* const measurement = std::exchange(measurement_, nullptr);
  issue({});
  drain();
  measurement_ = measurement;
}

}  // namespace hwfs::sim
