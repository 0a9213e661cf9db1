// The disk controller on the core's block port. It gathers beats into requests for the volume's queue, and gives reads
// back in the order in which they were asked for. On a model, it takes the times of the engine's port (docs/model.md).
//
// It also keeps the core's time. The model's clock is brought up to that only when the device is given a request, and
// runs ahead of it only to a completion that the core can do nothing without.
#pragma once

#include <deque>

#include "core/volume/volume.h"
#include "device/time/simulation.h"

namespace hwfs::rtl {

using device::Time;

class Controller : NonCopyable {
 public:
  Controller(volume::Volume& volume, uint32_t tags, size_t beat_bytes);
  ~Controller();

  uint32_t queue_depth() const { return queue_depth_; }
  // How many of the superblock's blocks the modelled machine moves as one.
  uint32_t resident_blocks() const;

  Time now() const { return now_; }
  Time period() const { return period_; }
  void tick() { now_ += period_; }
  // Makes the core's time and the model's the same, by moving whichever is behind.
  void synchronise() { meet_clock(Time{}); }
  // The core can do nothing: lets time pass until the next thing that it may be waiting for.
  void wait(bool has_request);

  struct Request {
    bool is_write = false;
    bool is_metadata = false;
    BlockNumber block = BlockNumber::none;
    device::Tag tag = 0;
  };
  // Returns whether it has taken the request in this cycle.
  bool offer(const Request& request);

  // Where the next beat of a write goes, or null if it must wait.
  std::byte* beat_to_write() { return moving_ != nullptr && moving_->request.is_write ? beat_if_due() : nullptr; }
  void note_beat_written();

  // The next beat of a read, or null if it has not come. A block does not start while a request waits.
  const std::byte* beat_to_read(bool has_request) {
    if (moving_ == nullptr || moving_->request.is_write || (has_request && moved_bytes_ == 0)) return nullptr;
    return beat_if_due();
  }
  bool read_has_failed() const { return moving_->ticket->error != 0; }
  void note_beat_read() {
    moved_bytes_ += beat_bytes_;
    if (moved_bytes_ == block_bytes_) end_read();
  }

  // A write that has ended by this cycle's edge.
  std::optional<device::Completion> take_written() { return written_.empty() ? std::nullopt : take_written_if_due(); }

  // The first failure since the last call, as an errno value.
  int take_error() { return std::exchange(first_error_, 0); }

 private:
  static constexpr Time kNever = Time::max();

  struct Transfer {
    Request request;
    ByteVector bytes;
    Time starts_at = kNever;  // When its beats may move.
    volume::Disk::Ticket ticket;
  };

  std::byte* beat_if_due() { return now_ >= moving_->starts_at ? moving_->bytes.data() + moved_bytes_ : nullptr; }
  bool cuts_through() const { return system_.engine_cut_through_mb_per_s > 0; }
  std::pair<Time, Time> write_delays(const Request& request) const;
  void meet_clock(Time ahead);
  void submit(Transfer& transfer);
  void collect();
  void collect_if_full();
  void move_on();
  void end_read();
  std::optional<device::Completion> take_written_if_due();

  volume::Volume& volume_;
  device::Simulation* simulation_;
  device::SystemParameters system_;
  size_t block_bytes_;
  size_t beat_bytes_;
  uint32_t queue_depth_;
  uint32_t device_depth_;
  Time period_;
  Time now_{};
  Time acknowledged_at_{};
  Time takes_request_at_ = kNever;

  std::vector<Transfer> transfers_;  // By the core's tag.
  std::deque<Transfer*> unmoved_;    // In the order of their requests.
  Transfer* moving_ = nullptr;       // The first of those.
  size_t moved_bytes_ = 0;
  uint32_t outstanding_ = 0;
  std::deque<device::Completion> written_;
  std::vector<Transfer*> submitted_;
  int first_error_ = 0;
};

}  // namespace hwfs::rtl
