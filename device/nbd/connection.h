// One connection to an NBD server, which any thread may use.
//
// A thread of its own moves the bytes, so all of an array's servers work while the caller waits for one. If the server
// goes, or leaves a request unanswered for the time-out, every request fails from then on. It never connects again,
// because the server may have lost writes that it had confirmed.
#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <thread>

#include "device/base/steady_clock.h"
#include "device/completion_queue.h"

struct nbd_handle;

namespace hwfs::device::nbd {

using Seconds = std::chrono::duration<double>;

// What the server said of its export.
struct Offer {
  uint64_t size_bytes = 0;
  uint64_t block_bytes = 0;  // Every request is a whole number of these.
  uint64_t max_transfer_bytes = 0;
  uint64_t max_discard_bytes = 0;
  bool is_read_only = false;
  bool is_encrypted = false;
  bool can_flush = false;
  bool can_force_writes = false;
  bool can_discard = false;
};

class Connection : NonCopyable {
 public:
  using Done = std::function<void(int error)>;

  // Throws if there is no export to use within the time-out.
  Connection(std::string uri, Seconds timeout);
  ~Connection();

  const std::string& uri() const { return uri_; }
  const Offer& offer() const { return offer_; }

  // The request must be within the offer's limits. `done` is called once, on any thread, and must not use this
  // connection.
  void start(const Request& request, Done done);
  // Returns an errno value, or 0.
  int run(const Request& request);

  // Fails every request, now and later, with this errno value.
  void cut(int error, std::string reason);
  // Why it is cut; empty while it works.
  std::string failure() const;

 private:
  using Handle = std::unique_ptr<nbd_handle, void (*)(nbd_handle*)>;
  struct Flight {
    Connection* connection;
    SteadyClock::time_point deadline;
    Done done;
  };

  void connect();
  void pump();
  // These need the mutex.
  bool send(const Request& request, Flight& flight);
  void land(Flight& flight, int error);
  void notify(short events);
  void close_if_over();
  void close(int error, std::string reason);

  std::string uri_;
  SteadyClock::duration timeout_;
  Offer offer_;
  Descriptor wake_;

  mutable std::mutex mutex_;
  std::condition_variable landed_;
  std::list<Flight> flights_;  // Oldest first.
  Handle handle_;              // Null once it is cut.
  bool server_is_stopping_ = false;
  bool is_leaving_ = false;
  int error_ = 0;
  std::string failure_;
  std::thread pump_;
};

}  // namespace hwfs::device::nbd
