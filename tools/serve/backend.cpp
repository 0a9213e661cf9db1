#include "tools/serve/backend.h"

#include "device/time/simulation.h"

namespace hwfs::serve {
namespace {

// A read is best sent by the CPU whose cache it has just filled. A long write is better done on the other thread,
// while the next one is received.
constexpr uint64_t kLongestQuickReadBytes = kMiB;
constexpr uint64_t kLongestQuickWriteBytes = 128 * kKiB;

bool is_quick(const std::unique_ptr<ClientRequest>& request) {
  const uint64_t longest_bytes = request->command == Command::read ? kLongestQuickReadBytes : kLongestQuickWriteBytes;
  return request->is_transfer() && request->length_bytes <= longest_bytes && (request->flags & kForceUnitAccess) == 0;
}

}  // namespace

Backend::Backend(device::Device& device, DeviceTraits traits, std::function<void()> on_ended, Reporter on_report)
    : device_(device),
      traits_(traits),
      scheduler_(device, traits),
      on_ended_(std::move(on_ended)),
      on_report_(std::move(on_report)),
      worker_([this] { work(); }) {}

Backend::~Backend() { stop(); }

ClientRequests Backend::submit(ClientRequests requests) {
  std::unique_lock lock(mutex_);
  if (is_working_ || !traits_.is_immediate || !std::ranges::all_of(requests, is_quick)) {
    std::ranges::move(requests, std::back_inserter(waiting_));
    is_working_ = true;
    lock.unlock();
    has_work_.notify_one();
    return {};
  }
  for (std::unique_ptr<ClientRequest>& request : requests) scheduler_.add(std::move(request));
  requests.clear();
  while (!scheduler_.is_idle()) scheduler_.step(requests);
  return requests;
}

ClientRequests Backend::take_ended() {
  const std::lock_guard lock(mutex_);
  return std::exchange(ended_, {});
}

void Backend::request_report() {
  const std::lock_guard lock(mutex_);
  wants_report_ = is_working_ = true;
  has_work_.notify_one();
}

int Backend::finish() {
  stop();
  if (device::Simulation* simulation = device_.simulation()) simulation->stop_pacing();
  return scheduler_.finish();
}

void Backend::stop() {
  if (!worker_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    is_stopping_ = true;
  }
  has_work_.notify_one();
  worker_.join();
}

void Backend::work() {
  device::Simulation* simulation = device_.simulation();
  std::unique_lock lock(mutex_);
  while (true) {
    has_work_.wait(lock, [&] { return is_working_ || is_stopping_; });
    if (is_stopping_) return;
    lock.unlock();
    {
      // A paced model's clock must also advance while it is idle.
      const device::PacedWork paced(simulation != nullptr ? simulation->pacer() : nullptr);
      work_until_idle(lock);
    }
    lock.lock();
    is_working_ = !waiting_.empty() || wants_report_;
  }
}

// The lock is free when this starts and ends.
void Backend::work_until_idle(std::unique_lock<std::mutex>& lock) {
  device::Simulation* simulation = device_.simulation();
  const auto now = [&] { return simulation != nullptr ? simulation->clock().now() : device::Time{}; };
  for (ClientRequests ended;; ended.clear()) {
    if (!scheduler_.is_idle()) {
      const device::Time began = now();
      scheduler_.step(ended);
      busy_time_ += now() - began;
    }
    lock.lock();
    const bool must_notify = ended_.empty() && !ended.empty();
    std::ranges::move(ended, std::back_inserter(ended_));
    ClientRequests arrived = std::exchange(waiting_, {});
    const bool must_report = std::exchange(wants_report_, false);
    const bool must_stop = is_stopping_;
    lock.unlock();

    if (must_notify) on_ended_();
    if (must_report) report();
    for (std::unique_ptr<ClientRequest>& request : arrived) scheduler_.add(std::move(request));
    if (must_stop || scheduler_.is_idle()) return;
  }
}

void Backend::report() {
  device::Statistics statistics;
  device_.report(statistics);
  if (device_.simulation() != nullptr) statistics.add("busy_seconds", device::to_seconds(busy_time_));
  on_report_(statistics);
}

}  // namespace hwfs::serve
