// Drives a device, and is the one place that knows what is outstanding. It hands out tags, splits long transfers and
// keeps to the queue depth. Requests that overlap take effect in the order in which they were made: the later one stays
// in a backlog until the earlier has ended.
#pragma once

#include <list>
#include <memory>

#include "device/base/steady_clock.h"
#include "device/device.h"

namespace hwfs::device {

class RequestQueue : NonCopyable {
 public:
  struct Queued {
    Request request;
    ByteVector memory;  // What the request's buffer lies in, if that is not the caller's.
    Time ended_at{};    // On a model's clock.
    uint32_t parts_left = 0;
    int error = 0;  // An errno value.
    SteadyClock::time_point made_at = SteadyClock::now();

    bool has_ended() const { return parts_left == 0; }
  };
  using Ticket = std::shared_ptr<const Queued>;

  explicit RequestQueue(Device& device);
  // Waits for what the device has, and drops the backlog.
  virtual ~RequestQueue();

  // Takes a request of any length, and never waits. The buffer lies in `memory`, or else must stay until it has ended.
  Ticket enqueue(const Request& request, ByteVector memory = {});
  // The same for a write whose buffer is needed again at once. It is copied if need be.
  Ticket write_behind(const Request& request);
  // As `enqueue`, but it waits until the device has the whole request.
  Ticket start(const Request& request);

  // Notes the requests that have ended, without waiting. Returns true if there were any.
  bool poll();
  // Waits for some request to end.
  void wait() { note_ended(device_.collect()); }
  void wait_for_all();

  // Waits for the request, and throws if it failed.
  void finish(const Ticket& ticket);
  // Waits for the request, and returns its errno value, or 0.
  int outcome(const Ticket& ticket);
  void run(const Request& request) { finish(start(request)); }

  size_t outstanding() const { return submitted_.size() + backlog_.size(); }
  uint64_t held_bytes() const { return held_bytes_; }  // The memory of the outstanding requests.

  // Writes are counted as they are made. The second is how many of the earliest have all ended.
  uint64_t writes_made() const { return writes_ended_ + open_writes_.size(); }
  uint64_t writes_ended() const { return writes_ended_; }
  // Null if no write has failed, other than the repair of one copy.
  const Ticket& first_failed_write() const { return first_failed_write_; }

 protected:
  Device& device() { return device_; }

 private:
  struct Part {
    std::shared_ptr<Queued> queued;
    Request request;
  };

  virtual void on_request(const Request& /*request*/) {}
  virtual void on_end(const Queued& /*queued*/) {}

  bool can_submit(const Request& request, std::list<Part>::const_iterator place) const;
  void submit(Part part);
  void note_ended(const Completion& completion);
  void end(const std::shared_ptr<Queued>& queued);

  Device& device_;
  std::vector<Tag> free_tags_;
  std::vector<Part> submitted_;
  std::list<Part> backlog_;
  std::deque<Ticket> open_writes_;  // From the oldest that has not ended.
  uint64_t writes_ended_ = 0;
  uint64_t held_bytes_ = 0;
  Ticket first_failed_write_;
};

// True if the two must not be outstanding together.
bool conflict(const Request& one, const Request& other);

}  // namespace hwfs::device
