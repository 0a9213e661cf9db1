#include "device/ssd/controller.h"

#include <utility>

namespace hwfs::device::ssd {

Controller::Controller(EventClock& clock, const SsdParameters& parameters, std::unique_ptr<nand::NandFile> file,
                       Access access)
    : TimedDevice(clock),
      parameters_(parameters),
      nand_(parameters.nand, std::move(file)),
      scheduler_(clock, parameters.nand),
      ftl_(parameters, nand_, scheduler_),
      buffer_(ftl_, parameters.controller.write_buffer_bytes, [this] { serve_changes(); }),
      read_ahead_(ftl_, parameters.controller.read_ahead_bytes, parameters.logical_pages()),
      write_error_(access == Access::read_only ? EROFS : 0) {}

// If this fails, the next power-on finds what a power cut would have left.
Controller::~Controller() {
  if (write_error_ != 0) return;
  code_of([&] {
    buffer_.drain();
    ftl_.power_off();
  });
}

Geometry Controller::geometry() const {
  return {
      .size_bytes = parameters_.size_bytes, .queue_depth = kQueueDepth, .wants_discard = parameters_.controller.trim};
}

void Controller::submit(const Request& request) {
  const ControllerParameters& controller = parameters_.controller;
  const Tag tag = request.tag;
  const bool reads = request.operation == Operation::read;
  jobs_[tag] = {request};
  ++outstanding_;
  ftl_.expect(request.offset_bytes / ftl_.page_bytes());
  Time work = from_us(reads ? controller.read_us : controller.write_us);
  if (request.operation != Operation::discard) work += transfer_time(request.length_bytes, controller.mb_per_s);
  const Time ready = firmware_.take_turn(clock().now(), work) + from_us(controller.latency_us);
  if (reads) return clock().at(ready, [this, tag] { start_read(tag); });
  clock().at(ready, [this, tag] {
    changes_.push_back(tag);
    serve_changes();
  });
}

Controller::Piece Controller::take_piece(Job& job) const {
  const uint64_t page = job.left.offset_bytes / ftl_.page_bytes();
  const uint64_t skip_bytes = job.left.offset_bytes % ftl_.page_bytes();
  const uint64_t length_bytes = std::min(job.left.length_bytes, ftl_.page_bytes() - skip_bytes);
  const Piece piece{static_cast<LogicalPage>(page), skip_bytes, job.left.part(0, length_bytes)};
  job.left = job.left.part(length_bytes, job.left.length_bytes - length_bytes);
  return piece;
}

void Controller::start_read(Tag tag) {
  Job& job = jobs_[tag];
  const Request whole = job.left;
  const Callback arrived = [this, tag] { page_arrived(tag); };
  job.awaited_pages = 1;
  while (job.left.length_bytes > 0) {
    const Piece piece = take_piece(job);
    const auto claim = read_ahead_.claim(piece.page, arrived);
    const bool in_memory = claim != ReadAhead::Presence::absent || buffer_.holds(piece.page);
    if (in_memory) ++pages_from_memory_;
    if (in_memory ? claim == ReadAhead::Presence::coming : ftl_.fetch(piece.page, arrived)) ++job.awaited_pages;
  }
  job.left = whole;
  read_ahead_.follow(whole.offset_bytes, whole.length_bytes);
  page_arrived(tag);
}

// The bytes are copied last, so that the host's disk has had the modelled time to bring them.
void Controller::page_arrived(Tag tag) {
  Job& job = jobs_[tag];
  if (--job.awaited_pages > 0) return;
  while (job.left.length_bytes > 0 && job.error == 0) {
    const Piece piece = take_piece(job);
    job.error = code_of([&] { buffer_.read(piece.page, piece.skip_bytes, piece.request.into); });
  }
  end(tag, job.error);
}

void Controller::serve_changes() {
  while (!changes_.empty()) {
    const Tag tag = changes_.front();
    bool must_wait = false;
    if (write_error_ == 0) write_error_ = code_of([&] { must_wait = !advance(jobs_[tag]); });
    if (must_wait) return;
    changes_.pop_front();
    const bool nothing_to_flush = write_error_ == EROFS && jobs_[tag].left.operation == Operation::flush;
    end(tag, nothing_to_flush ? 0 : write_error_);
  }
}

// Advances a write, trim or flush as far as the write buffer allows. True once it is done.
bool Controller::advance(Job& job) {
  if (job.left.operation == Operation::write) {
    while (job.left.length_bytes > 0 && buffer_.has_room()) {
      const Piece piece = take_piece(job);
      buffer_.write(piece.page, piece.skip_bytes, piece.request.length_bytes, piece.request.from);
      bytes_written_ += piece.request.length_bytes;
    }
    return job.left.length_bytes == 0;
  }
  buffer_.drain();
  if (job.left.operation == Operation::flush) {
    if (buffer_.is_drained()) ftl_.sync();
    return buffer_.is_drained();
  }
  const uint64_t first = divide_up(job.left.offset_bytes, ftl_.page_bytes());
  const uint64_t after = (job.left.offset_bytes + job.left.length_bytes) / ftl_.page_bytes();
  if (first < after && parameters_.controller.trim) ftl_.trim(first, after - first);
  return true;
}

void Controller::end(Tag tag, int error) {
  --outstanding_;
  last_ended_at_ = clock().now();
  if (jobs_[tag].left.operation != Operation::read) watch_for_idleness(from_ms(parameters_.collect.idle_after_ms));
  complete(tag, error);
}

void Controller::watch_for_idleness(Time delay) {
  if (parameters_.collect.idle_free_blocks == 0 || std::exchange(watching_, true)) return;
  clock().after(delay, [this] {
    watching_ = false;
    use_idle_time();
  });
}

// Idle-time GC goes one round at a time, so that a new request waits for one block of its chip at most.
void Controller::use_idle_time() {
  const Time threshold = from_ms(parameters_.collect.idle_after_ms);
  const Time idle = outstanding_ > 0 ? Time{} : clock().now() - last_ended_at_;
  if (idle < threshold) return watch_for_idleness(threshold - idle);
  bool more = !scheduler_.is_idle();
  if (!more && write_error_ == 0) write_error_ = code_of([&] { more = ftl_.collect_while_idle(); });
  if (more) watch_for_idleness(from_ms(1));
}

void Controller::report(Statistics& statistics) const {
  const uint64_t programmed_bytes = nand_.pages_programmed() * ftl_.page_bytes();
  statistics.add("write_amplification",
                 share(static_cast<double>(programmed_bytes), static_cast<double>(bytes_written_)));
  statistics.add("controller.use", share(to_seconds(firmware_.busy_time(clock().now())), to_seconds(clock().now())));
  statistics.add("controller.bytes_written", bytes_written_);
  statistics.add("controller.pages_from_memory", pages_from_memory_);
  scheduler_.report(statistics);
  nand_.report(statistics);
  ftl_.report(statistics);
}

}  // namespace hwfs::device::ssd
