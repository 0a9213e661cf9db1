// Keeps a distant device busy for a user who asks for one thing at a time: it reads ahead, and writes behind.
//
// Nobody else may write to the device. A write ends once it is copied; if it fails after that, so does every later
// write and flush, and any read of its bytes.
#pragma once

#include <map>

#include "device/device_wrapper.h"
#include "device/nbd/stream_finder.h"
#include "device/request_queue.h"

namespace hwfs::device::nbd {

class StreamingDevice final : public DeviceWrapper {
 public:
  StreamingDevice(std::unique_ptr<Device> inner, Access access);

  void submit(const Request& request) override;
  Completion collect() override;
  void report(Statistics& statistics) const override;

 private:
  // A transfer of our own. It has a ticket until it has been waited for.
  struct Held {
    uint64_t offset_bytes = 0;
    ByteVector bytes;
    std::optional<RequestQueue::Ticket> ticket;
    int error = 0;
    uint64_t serial = 0;
  };
  struct Passed {
    Tag tag;
    RequestQueue::Ticket ticket;
  };

  void write_behind(const Request& request);
  void retire_oldest_write();
  int settle_writes_under(uint64_t offset_bytes, uint64_t length_bytes);

  void read_ahead(Range range);
  bool copy_from_chunks(const Request& request);
  void forget_chunks_under(const Request& request);

  int wait_for(Held& held);

  Geometry geometry_;
  int write_error_;
  std::deque<Held> writes_;  // Oldest first.
  uint64_t unconfirmed_bytes_ = 0;
  std::vector<Held> failed_writes_;

  StreamFinder streams_;
  std::map<uint64_t, Held> chunks_;  // What has been read ahead, by offset.
  uint64_t chunks_read_ = 0;
  uint64_t served_bytes_ = 0;

  std::deque<Completion> ended_;
  std::deque<Passed> passed_;
  RequestQueue queue_;  // It goes first, and waits for whatever uses the buffers above.
};

}  // namespace hwfs::device::nbd
