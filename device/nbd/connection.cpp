#include "device/nbd/connection.h"

#include <libnbd.h>
#include <poll.h>
#include <sys/eventfd.h>

#include <array>

#include "device/nbd/uri.h"

namespace hwfs::device::nbd {
namespace {

constexpr size_t kMostFlights = 256;

int milliseconds_until(SteadyClock::time_point moment) {
  return static_cast<int>(std::max<int64_t>(0, ceil<std::chrono::milliseconds>(moment - SteadyClock::now()).count()));
}

// libnbd's last error message on this thread, without the name of its function.
std::string library_message() {
  const char* said = nbd_get_error();
  const std::string message = said != nullptr ? said : "the server closed the connection";
  return message.starts_with("nbd_") ? message.substr(message.find(' ') + 1) : message;
}

Offer read_offer(nbd_handle* handle) {
  // What the protocol advises where a server names no limits.
  constexpr int64_t kUsualBlockBytes = 512;
  constexpr int64_t kUsualTransferBytes = 32 * kMiB;
  const int64_t least = nbd_get_block_size(handle, LIBNBD_SIZE_MINIMUM);
  const int64_t most = nbd_get_block_size(handle, LIBNBD_SIZE_MAXIMUM);
  const uint64_t block_bytes = least > 0 ? least : kUsualBlockBytes;
  const auto within_limit = [&](int64_t bytes) {
    return std::max(block_bytes, round_down(most > 0 ? std::min(most, bytes) : bytes, block_bytes));
  };
  return {.size_bytes = round_down(std::max<int64_t>(nbd_get_size(handle), 0), block_bytes),
          .block_bytes = block_bytes,
          .max_transfer_bytes = within_limit(kUsualTransferBytes),
          .max_discard_bytes = within_limit(kGiB),
          .is_read_only = nbd_is_read_only(handle) == 1,
          .is_encrypted = nbd_get_tls_negotiated(handle) == 1,
          .can_flush = nbd_can_flush(handle) == 1,
          .can_force_writes = nbd_can_fua(handle) == 1,
          .can_discard = nbd_can_trim(handle) == 1};
}

short wanted_events(nbd_handle* handle) {
  const unsigned direction = nbd_aio_get_direction(handle);
  return static_cast<short>(((direction & LIBNBD_AIO_DIRECTION_READ) != 0 ? POLLIN : 0) |
                            ((direction & LIBNBD_AIO_DIRECTION_WRITE) != 0 ? POLLOUT : 0));
}

}  // namespace

Connection::Connection(std::string uri, Seconds timeout)
    : uri_(std::move(uri)),
      timeout_(duration_cast<SteadyClock::duration>(timeout)),
      wake_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)),
      handle_(nbd_create(), nbd_close) {
  if (!wake_ || !handle_) refuse(errno, "cannot connect to {}: {}", uri_, errno_text(errno));
  connect();
  offer_ = read_offer(handle_.get());
  pump_ = start_thread([this] { pump(); });
}

Connection::~Connection() {
  {
    const std::lock_guard lock(mutex_);
    is_leaving_ = true;
  }
  eventfd_write(wake_.get(), 1);
  pump_.join();
  if (!handle_ || nbd_aio_disconnect(handle_.get(), 0) != 0) return;
  // A server that takes one client at a time is free for the next once it has hung up.
  const SteadyClock::time_point deadline = SteadyClock::now() + std::chrono::seconds(1);
  while (nbd_aio_is_closed(handle_.get()) == 0 && nbd_poll(handle_.get(), milliseconds_until(deadline)) == 1) {
  }
}

void Connection::connect() {
  require_credentials(uri_);
  nbd_handle* handle = handle_.get();
  const SteadyClock::time_point deadline = SteadyClock::now() + timeout_;
  nbd_set_uri_allow_local_file(handle, true);
  int progress = nbd_aio_connect_uri(handle, uri_.c_str()) == 0 ? 1 : -1;
  while (progress == 1 && nbd_aio_is_connecting(handle) == 1) {
    progress = SteadyClock::now() < deadline ? nbd_poll(handle, milliseconds_until(deadline)) : 0;
  }
  if (progress == 0) {
    fail_io(ETIMEDOUT,
            "{} did not answer within {:g} s; it has stalled, or it serves one client at a time and is in use", uri_,
            Seconds(timeout_).count());
  }
  if (nbd_aio_is_ready(handle) != 1)
    fail_io(ENOTCONN, "cannot connect to {}: {}; check the URI, and that its server runs", uri_, library_message());
}

void Connection::start(const Request& request, Done done) {
  const bool is_needless = (request.operation == Operation::flush && !offer_.can_flush) ||
                           (request.operation == Operation::discard && !offer_.can_discard);
  std::unique_lock lock(mutex_);
  landed_.wait(lock, [&] { return flights_.size() < kMostFlights; });
  if (!handle_ || is_needless) return done(error_);
  Flight& flight = flights_.emplace_back(Flight{this, SteadyClock::now() + timeout_, std::move(done)});
  if (!send(request, flight)) land(flight, nbd_get_errno() != 0 ? nbd_get_errno() : EIO);
  close_if_over();
  if (handle_ && (wanted_events(handle_.get()) & POLLOUT) != 0) eventfd_write(wake_.get(), 1);
}

int Connection::run(const Request& request) {
  std::optional<int> outcome;
  start(request, [&](int error) { outcome = error; });
  std::unique_lock lock(mutex_);
  landed_.wait(lock, [&] { return outcome.has_value(); });
  return *outcome;
}

void Connection::cut(int error, std::string reason) {
  const std::lock_guard lock(mutex_);
  if (handle_) close(error, std::move(reason));
}

std::string Connection::failure() const {
  const std::lock_guard lock(mutex_);
  return failure_;
}

bool Connection::send(const Request& request, Flight& flight) {
  const auto on_reply = [](void* context, int* error) {
    Flight& ended = *static_cast<Flight*>(context);
    ended.connection->land(ended, *error);
    return 1;  // libnbd may forget the command.
  };
  const nbd_completion_callback callback{.callback = on_reply, .user_data = &flight};
  nbd_handle* handle = handle_.get();
  const uint64_t offset = request.offset_bytes;
  const uint32_t write_flags = !offer_.can_flush && offer_.can_force_writes ? LIBNBD_CMD_FLAG_FUA : 0;
  switch (request.operation) {
    case Operation::read:
      return nbd_aio_pread(handle, request.into.data(), request.into.size(), offset, callback, 0) > 0;
    case Operation::write:
      return nbd_aio_pwrite(handle, request.from.data(), request.from.size(), offset, callback, write_flags) > 0;
    case Operation::flush: return nbd_aio_flush(handle, callback, 0) > 0;
    case Operation::discard: return nbd_aio_trim(handle, request.length_bytes, offset, callback, 0) > 0;
  }
  return false;
}

void Connection::land(Flight& flight, int error) {
  server_is_stopping_ = server_is_stopping_ || error == ESHUTDOWN;
  flight.done(error);
  flights_.erase(std::ranges::find_if(flights_, [&](const Flight& one) { return &one == &flight; }));
  landed_.notify_all();
}

void Connection::pump() {
  std::unique_lock lock(mutex_);
  while (handle_ && !is_leaving_) {
    std::array<pollfd, 2> waits = {
        {{nbd_aio_get_fd(handle_.get()), wanted_events(handle_.get())}, {wake_.get(), POLLIN}}};
    const SteadyClock::time_point deadline =
        flights_.empty() ? SteadyClock::now() + timeout_ : flights_.front().deadline;
    lock.unlock();
    poll(waits.data(), waits.size(), milliseconds_until(deadline));
    if (eventfd_t count = 0; waits[1].revents != 0) eventfd_read(wake_.get(), &count);
    lock.lock();
    if (!handle_) return;
    // Replies are read before the time-out is checked, in case it was this process that was suspended.
    if (waits[0].revents != 0) {
      notify(waits[0].revents);
    } else if (!flights_.empty() && flights_.front().deadline <= SteadyClock::now()) {
      close(ETIMEDOUT, fmt::format("it did not answer within {:g} s", Seconds(timeout_).count()));
    }
  }
}

void Connection::notify(short events) {
  const int possible = wanted_events(handle_.get()) & ((events & (POLLHUP | POLLERR)) != 0 ? POLLIN | POLLOUT : events);
  if ((possible & POLLIN) != 0) {
    nbd_aio_notify_read(handle_.get());
  } else if ((possible & POLLOUT) != 0) {
    nbd_aio_notify_write(handle_.get());
  }
  close_if_over();
}

void Connection::close_if_over() {
  if (server_is_stopping_) return close(ESHUTDOWN, "its server is shutting down");
  if (nbd_aio_is_dead(handle_.get()) == 1) return close(ENOTCONN, library_message());
  if (nbd_aio_is_closed(handle_.get()) == 1) close(ENOTCONN, "its server closed the connection");
}

// The handle is closed first: until then, libnbd may still use the requests' buffers.
void Connection::close(int error, std::string reason) {
  handle_.reset();
  error_ = error;
  failure_ = std::move(reason);
  while (!flights_.empty()) land(flights_.front(), error);
  eventfd_write(wake_.get(), 1);
}

}  // namespace hwfs::device::nbd
