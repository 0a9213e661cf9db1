#include "device/image/read_ring.h"

#include <liburing.h>

namespace hwfs::device {

constexpr std::chrono::microseconds kLongestHold{50};

ReadRing::ReadRing() = default;

ReadRing::~ReadRing() {
  if (!ring_) return;
  while (reads_ > 0) {
    if (!reap()) io_uring_submit_and_wait(ring_.get(), 1);
  }
  io_uring_queue_exit(ring_.get());
}

bool ReadRing::start(const Descriptor& file, uint64_t offset_bytes, Bytes into, uint32_t key) {
  if (!ring_ && !is_forbidden_) {
    ring_ = std::make_unique<io_uring>();
    // With these flags, which need Linux 5.19, a read that ends does not interrupt us.
    is_forbidden_ =
        io_uring_queue_init(kMostReads, ring_.get(), IORING_SETUP_COOP_TASKRUN | IORING_SETUP_TASKRUN_FLAG) != 0;
    if (is_forbidden_) ring_.reset();
  }
  if (is_forbidden_) return false;
  require(reads_++ < kMostReads);
  io_uring_sqe* entry = io_uring_get_sqe(ring_.get());
  io_uring_prep_read(entry, file.get(), into.data(), into.size(), offset_bytes);
  io_uring_sqe_set_data64(entry, key);
  const uint32_t held = io_uring_sq_ready(ring_.get());
  if (held == 1) held_until_ = SteadyClock::now() + kLongestHold;
  if (held > reads_ - held) submit_held();
  return true;
}

// It fails only for a signal, or while the kernel is short of memory.
void ReadRing::submit_held() const {
  while (ring_ && io_uring_sq_ready(ring_.get()) > 0) io_uring_submit(ring_.get());
}

std::optional<ReadRing::Result> ReadRing::reap() {
  if (reads_ == 0) return std::nullopt;
  if (io_uring_sq_ready(ring_.get()) > 0 && SteadyClock::now() >= held_until_) submit_held();
  io_uring_cqe* ended = nullptr;
  if (io_uring_peek_cqe(ring_.get(), &ended) != 0) return std::nullopt;
  const Result result{static_cast<uint32_t>(io_uring_cqe_get_data64(ended)), ended->res};
  io_uring_cqe_seen(ring_.get(), ended);
  --reads_;
  return result;
}

void ReadRing::add_descriptor(std::vector<int>& descriptors) const {
  if (reads_ == 0) return;
  submit_held();
  descriptors.push_back(ring_->ring_fd);
}

}  // namespace hwfs::device
