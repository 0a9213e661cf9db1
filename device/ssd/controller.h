// An SSD behind its interface. Firmware takes requests one at a time. Reads then proceed independently; writes, trims
// and flushes wait in one queue for the write buffer.
#pragma once

#include "device/ssd/read_ahead.h"
#include "device/ssd/write_buffer.h"
#include "device/time/timed_device.h"

namespace hwfs::device::ssd {

class Controller final : public TimedDevice {
 public:
  static constexpr uint32_t kQueueDepth = 256;

  // With no file there is no payload.
  Controller(EventClock& clock, const SsdParameters& parameters, std::unique_ptr<nand::NandFile> file, Access access);
  ~Controller() override;

  Geometry geometry() const override;
  void submit(const Request& request) override;
  void report(Statistics& statistics) const override;

 private:
  struct Job {
    Request left;  // What has not been started.
    uint32_t awaited_pages = 0;
    int error = 0;
  };

  // The part of a request that lies in one page.
  struct Piece {
    LogicalPage page;
    uint64_t skip_bytes;
    Request request;
  };

  Piece take_piece(Job& job) const;
  void start_read(Tag tag);
  void page_arrived(Tag tag);
  void serve_changes();
  bool advance(Job& job);
  void end(Tag tag, int error);
  void watch_for_idleness(Time delay);
  void use_idle_time();

  SsdParameters parameters_;
  nand::NandArray nand_;
  nand::NandScheduler scheduler_;
  Ftl ftl_;
  WriteBuffer buffer_;
  ReadAhead read_ahead_;
  Resource firmware_;

  std::array<Job, kQueueDepth> jobs_;
  std::deque<Tag> changes_;
  int write_error_;  // Once a change has failed, so do all that follow.
  uint32_t outstanding_ = 0;
  Time last_ended_at_{};
  bool watching_ = false;
  uint64_t bytes_written_ = 0;
  uint64_t pages_from_memory_ = 0;
};

}  // namespace hwfs::device::ssd
