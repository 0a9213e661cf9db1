// Drives a device: hands out tags, splits long transfers, keeps to the queue depth, and lets the caller wait for
// requests in an order of its own.
#pragma once

#include <vector>

#include "device/device.h"

namespace hwfs::device {

class RequestQueue {
 public:
  enum class Ticket : uint64_t {};

  explicit RequestQueue(Device& device);
  RequestQueue(const RequestQueue&) = delete;
  RequestQueue& operator=(const RequestQueue&) = delete;
  ~RequestQueue();

  // Submits a request of any length, first waiting for room in the device's queue. Every ticket must then be
  // finished or abandoned before its buffer goes.
  Ticket start(const Request& request);

  // Waits for the request, and throws if it failed.
  void finish(Ticket ticket);

  // Waits for the request, and returns its errno value, or 0.
  int outcome(Ticket ticket);

  // Waits for the request, whatever comes of it.
  void abandon(Ticket ticket) { outcome(ticket); }

  void run(const Request& request) { finish(start(request)); }

 private:
  struct Transfer {
    Ticket ticket;
    Request request;
    uint32_t parts_outstanding = 0;
    int error = 0;
  };

  std::vector<Transfer>::iterator find(Ticket ticket);
  Transfer wait_for(Ticket ticket);
  void collect_one();

  Device& device_;
  std::vector<Transfer> transfers_;
  std::vector<Ticket> ticket_of_tag_;
  std::vector<Tag> free_tags_;
  uint64_t tickets_issued_ = 0;
};

}  // namespace hwfs::device
