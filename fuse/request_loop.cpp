#include "fuse/request_loop.h"

#include <fcntl.h>
#include <malloc.h>
#include <poll.h>

#include "fuse/command_files.h"
#include "fuse/commit_timer.h"
#include "fuse/mount_watch.h"
#include "fuse/newer_requests.h"
#include "fuse/polling.h"
#include "fuse/stop_signals.h"

namespace hwfs::fuse {
namespace {

struct RequestBuffer : fuse_buf, NonCopyable {
  RequestBuffer() : fuse_buf{} {}
  ~RequestBuffer() { std::free(mem); }
};

// Passes a request to its handler. If that defers it, its bytes are kept, to be presented again.
void present(Server& server, const fuse_buf& request, Attempt attempt) {
  const device::PacedWork work(server.pacer());
  server.attempt = std::move(attempt);
  server.mount_watch->note_request(request);
  process_request(server, request);
  if (!server.attempt.deferred_until) return;
  volume::Condition until = std::exchange(server.attempt.deferred_until, {});
  const auto bytes = std::make_shared<std::string>(static_cast<const char*>(request.mem), request.size);
  const auto present_again = [&server, bytes, next = server.attempt] {
    present(server, {.size = bytes->size(), .mem = bytes->data()}, next);
  };
  server.in_flight.add(std::move(until), present_again, request.size);
}

// Waits for the kernel, the device and the timers together.
class RequestLoop {
 public:
  explicit RequestLoop(Server& server)
      : server_(server), volume_(server.volume()), simulation_(volume_.device().simulation()) {
    server.writeback = &writeback_;
    server.files().remove_in_steps();
    fcntl(channel_, F_SETFL, fcntl(channel_, F_GETFL) | O_NONBLOCK);
    Privileges::attach(server.session);
  }

  // Once the kernel has gone, or a signal has come, it takes no more requests, and finishes those in flight.
  void run() {
    while (!is_stopping() || !server_.in_flight.empty()) {
      const bool had_request = takes_requests() && take_request();
      ++(had_request ? server_.requests_taken : server_.quiet_turns);
      signals_.wind_down(server_);
      writeback_.advance();
      const auto now = SteadyClock::now();
      const bool has_worked = work(now, had_request);
      bool has_stepped = commands_.work(now, had_request);
      has_stepped |= server_.tasks.work(now);
      if (had_request || has_worked) {
        polling_.note_request(now);
      } else if (has_stepped || !polling_.should_stay_awake(now)) {
        if (!release_forgotten() && !has_stepped) sleep(now);
      }
    }
    server_.tasks.cancel_all();
  }

 private:
  // Work that waits for an idle moment runs anyway after this many requests.
  static constexpr uint64_t kMostRequestsInARow = 16;
  static constexpr size_t kMostForgotten = 16;

  bool is_stopping() const {
    return has_kernel_gone_ || fuse_session_exited(server_.session) != 0 || signals_.should_stop();
  }
  bool takes_requests() const { return !is_stopping() && !server_.in_flight.is_full(); }

  bool take_request() {
    const int size = fuse_session_receive_buf(server_.session, &request_);
    has_kernel_gone_ = size <= 0 && size != -EAGAIN && size != -EINTR;
    if (size <= 0) return false;
    const size_t forgotten_before = server_.forgotten.size();
    present(server_, request_, {});
    borrow_cache();
    const size_t forgotten = server_.forgotten.size();
    if (forgotten == forgotten_before || forgotten > kMostForgotten) release_forgotten();
    return true;
  }

  // The block cache gives up twice the most that requests in flight have held, since a device may copy them too.
  void borrow_cache() {
    const uint64_t held_bytes = server_.in_flight.held_bytes() + volume_.disk().held_bytes();
    if (held_bytes <= borrowed_bytes_ + kMiB) return;
    borrowed_bytes_ = round_up(held_bytes, 8 * kMiB);
    volume_.lend_cache(volume::Borrower::requests, 2 * borrowed_bytes_);
    malloc_trim(0);  // The evicted blocks lie too far apart to be used as buffers.
  }

  bool release_forgotten() {
    if (server_.forgotten.empty()) return false;
    server_.release_forgotten();
    return true;
  }

  // Goes on with all that is under way. Returns true if there may be more to do at once.
  bool work(SteadyClock::time_point now, bool had_request) {
    const bool is_quiet = !had_request || server_.requests_taken % kMostRequestsInARow == 0;
    server_.reply_batches.note_pass(now, is_quiet);
    if (!had_request && !server_.in_flight.empty()) release_forgotten();
    bool has_worked = remove_files(now);
    // Until the kernel is quiet, more fsyncs may come to share the commit.
    if (is_quiet && !server_.in_flight.empty()) {
      const device::PacedWork paced(server_.pacer());
      has_worked |= volume_.start_requested_commit();
    }
    has_worked |= timer_.tick(now);
    has_worked |= volume_.disk().outstanding() > 0 ? advance_device(is_quiet) : advance_commit();
    return server_.in_flight.resume_ready() || has_worked;
  }

  // A model's time moves on when the kernel has nothing more to ask, and no faster than the wall clock if it is paced.
  bool advance_device(bool is_quiet) {
    const device::PacedWork paced(server_.pacer());
    volume::Disk& disk = volume_.disk();
    bool has_any_ended = disk.poll();
    while (!has_any_ended && is_quiet && disk.outstanding() > 0 && time_until_event() == device::Time{}) {
      simulation_->clock().step();
      has_any_ended = disk.poll();
    }
    return advance_commit() || has_any_ended;
  }

  bool advance_commit() {
    const bool was_committing = volume_.is_committing();
    return volume_.advance() || was_committing != volume_.is_committing();
  }

  std::optional<device::Time> time_until_event() const {
    return simulation_ != nullptr ? simulation_->time_until_event() : std::nullopt;
  }

  // Frees the files that have lost their last reference, for a moment.
  bool remove_files(SteadyClock::time_point now) {
    constexpr std::chrono::microseconds kLongestTurn{500};
    posix::FileSystem& files = server_.files();
    const auto can_step = [&] {
      return files.has_removals() && (!removal_waits_ || removal_waits_()) && has_room_for_job(volume_);
    };
    if (!can_step()) return false;
    const device::PacedWork paced(server_.pacer());
    do {
      const SlotNumber slot = files.next_removal();
      try {
        removal_waits_ = volume_.attempt(removal_deferrals_, [&] { files.step_removal(); });
      } catch (const std::exception& failure) {
        server_.report(failure, server_.node_of({slot}));
      }
    } while (can_step() && SteadyClock::now() < now + kLongestTurn);
    return true;
  }

  void sleep(SteadyClock::time_point now) {
    server_.mount_watch->update();
    // A blocking wait since `work` last polled may have collected the completions of other requests.
    if (work(now, false) || (is_stopping() && server_.in_flight.empty())) return;
    std::vector<pollfd> waits = {{commands_.preparer().descriptor(), POLLIN},
                                 server_.mount_watch->wait(),
                                 {takes_requests() ? channel_ : -1, POLLIN},
                                 {is_stopping() ? -1 : signals_.descriptor(), POLLIN},
                                 {writeback_.descriptor(), POLLIN}};
    SteadyClock::time_point due = std::min(
        {timer_.due(), commands_.next_turn(), server_.tasks.next_turn(), server_.in_flight.next_deadline(now)});
    const bool awaits_device = volume_.disk().outstanding() > 0;
    if (awaits_device) {
      std::vector<int> descriptors;
      volume_.device().add_descriptors(descriptors);
      for (const int descriptor : descriptors) waits.push_back({descriptor, POLLIN});
      if (const auto span = time_until_event()) due = std::min(due, now + duration_cast<SteadyClock::duration>(*span));
    }
    const auto span_ns = std::chrono::nanoseconds(std::max(due, now) - now).count();
    const timespec timeout{span_ns / std::nano::den, span_ns % std::nano::den};
    ppoll(waits.data(), waits.size(), due == SteadyClock::time_point::max() ? nullptr : &timeout, nullptr);
    if (awaits_device && server_.pacer() != nullptr) server_.pacer()->end_wait();
    if (waits.front().revents != 0) commands_.preparer().acknowledge();
  }

  Server& server_;
  volume::Volume& volume_;
  device::Simulation* simulation_;
  const int channel_ = fuse_session_fd(server_.session);
  StopSignals signals_;
  Writeback writeback_{channel_};
  Polling polling_{server_.options.poll_time};
  CommitTimer timer_{server_};
  CommandFiles commands_{server_};
  RequestBuffer request_;
  bool has_kernel_gone_ = false;
  volume::Condition removal_waits_;
  uint32_t removal_deferrals_ = 0;
  uint64_t borrowed_bytes_ = 0;
};

}  // namespace

void serve(Server& server) {
  // Each request in flight has a buffer of up to 1 MiB. Handing those back to the kernel would cost a fault a page.
  mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  mallopt(M_TRIM_THRESHOLD, 16 * kMiB);
  RequestLoop(server).run();
  server.writeback = nullptr;
}

}  // namespace hwfs::fuse
