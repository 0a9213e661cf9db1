// Read-ahead and write-behind, which keep a remote device busy for a caller that makes one request at a time.
//
// Nobody else may write to the device. A write completes once it is copied; if it fails after that, so does every later
// write and flush, and any read of its bytes.
#pragma once

#include <map>

#include "device/device_wrapper.h"
#include "device/request_queue.h"
#include "device/sequential_detector.h"

namespace hwfs::device::nbd {

class StreamingDevice final : public DeviceWrapper {
 public:
  StreamingDevice(std::unique_ptr<Device> inner, Access access);
  ~StreamingDevice() override;

  void submit(const Request& request) override;
  Completion collect() override;
  std::optional<Completion> try_collect() override;
  void report(Statistics& statistics) const override;

 private:
  using Ticket = RequestQueue::Ticket;

  // One of the caller's requests.
  struct Taken {
    Request request;
    uint64_t writes_before = 0;
    Ticket ticket;  // Once it has been passed on.
  };
  struct Chunk {
    Ticket ticket;
    uint64_t serial = 0;
  };

  void advance();
  // These return the request's errno value once it has ended.
  std::optional<int> try_to_end(Taken& taken);
  std::optional<int> try_write(const Request& request);
  std::optional<int> try_read(Taken& taken);
  std::optional<int> pass_on(Taken& taken);
  static const Ticket* find_conflict(const std::deque<Ticket>& writes, const Request& request);

  void read_ahead(ByteRange ahead);
  void copy_from_chunks(const Request& request);
  void forget_chunks_under(const Request& request);

  Geometry geometry_;
  int write_error_;
  std::deque<Ticket> writes_;  // Those that are unconfirmed, oldest first.
  uint64_t unconfirmed_bytes_ = 0;
  std::deque<Ticket> failed_writes_;

  SequentialDetector streams_{{.streams = 8,
                               .shortest_stream_bytes = 512 * kKiB,
                               .window_per_byte_read = 1,
                               .largest_window_bytes = 2 * kMiB,
                               .allows_skips = true}};
  std::map<uint64_t, Chunk> chunks_;  // What has been read ahead, by offset.
  uint64_t chunks_read_ = 0;
  uint64_t served_bytes_ = 0;

  std::list<Taken> taken_;
  std::deque<Completion> ended_;
  RequestQueue queue_;
};

}  // namespace hwfs::device::nbd
