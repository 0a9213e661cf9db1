#include "device/nbd/mmp.h"

#include <unistd.h>

#include <ctime>

#include "device/base/uuid.h"

namespace hwfs::device::nbd {
namespace {

using namespace std::chrono_literals;

constexpr std::array<char, 8> kMagic = {'H', 'W', 'F', 'S', 'M', 'A', 'R', 'K'};
constexpr uint32_t kVersion = 1;
constexpr uint64_t kSectorBytes = 512;
constexpr int kRenewalsPerLease = 5;
constexpr double kSafeShareOfLease = 0.6;  // The rest is a margin for writes in flight.
constexpr Seconds kLongestLease = 10min;
constexpr Seconds kLeastSettling = 50ms;

// Unlike the steady clock, this one runs while the machine sleeps, as a lease does.
Seconds time_since_boot() {
  timespec now{};
  clock_gettime(CLOCK_BOOTTIME, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

}  // namespace

// A record has no CRC, because one that is read while it is being written must still count as present.
bool MultiMountProtection::Record::is_present() const { return magic == kMagic; }

MultiMountProtection::MultiMountProtection(Connection& connection, uint64_t area_offset_bytes, Seconds lease)
    : connection_(connection),
      area_offset_bytes_(area_offset_bytes),
      block_bytes_(std::max(kSectorBytes, connection.offer().block_bytes)),
      lease_(lease),
      ours_{.magic = kMagic,
            .lease_ms = static_cast<uint32_t>(ceil<std::chrono::milliseconds>(lease).count()),
            .owner = load<uint64_t>(bytes_of(random_uuid())),
            .version = kVersion,
            .process = static_cast<uint32_t>(getpid())} {
  gethostname(ours_.host.data(), ours_.host.size());
}

MultiMountProtection::~MultiMountProtection() {
  if (!is_claimed()) return;
  {
    const std::lock_guard lock(renewing_);
    is_stopping_ = true;
  }
  stop_.notify_one();
  renewer_.join();
  // If this fails, the next user waits for the lease to end.
  if (confirm() == 0) {
    const ByteVector zeros(kMmpAreaBytes);
    const Request erase = Request::write(area_offset_bytes_, zeros);
    const uint64_t step = std::min(kMmpAreaBytes, std::bit_floor(connection_.offer().max_transfer_bytes));
    for (uint64_t done = 0; done < kMmpAreaBytes; done += step) connection_.run(erase.part(done, step));
  }
}

void MultiMountProtection::wait_until_free() { watch(); }

void MultiMountProtection::claim() {
  constexpr int kMostAttempts = 3;
  for (int attempt = 1; !try_to_claim(watch()); ++attempt) {
    if (attempt == kMostAttempts)
      refuse(EBUSY, "{} is in use: another program is opening it too; try again", connection_.uri());
    std::this_thread::sleep_for(1ms * (ours_.owner % 50));  // Random back-off, so that two rivals do not collide again.
  }
  renewer_ = start_thread([this] { keep_renewing(); });
}

MultiMountProtection::Reading MultiMountProtection::read_records() {
  Reading reading{.heartbeat = read(Place::heartbeat)};
  if (reading.heartbeat.is_present()) return reading;
  if (const Record claim = read(Place::claim); claim.owner != ours_.owner) reading.claim = claim;
  return reading;
}

// Returns the heartbeat as it was last seen. One renewal is tolerated, since the owner may be about to close.
MultiMountProtection::Record MultiMountProtection::watch() {
  Reading seen = read_records();
  Seconds silence{};
  int renewals = 0;
  for (Seconds interval = 1ms; seen.current().is_present(); interval = std::min<Seconds>(2 * interval, 50ms)) {
    const Seconds lease = std::min<Seconds>(1ms * seen.current().lease_ms, kLongestLease);
    if (silence >= lease) break;
    const Seconds began = time_since_boot();
    std::this_thread::sleep_for(interval);
    const Reading now = read_records();
    // A slow server delays the owner's heartbeat too, so little of its delay counts as silence.
    silence += std::min(time_since_boot() - began, interval + lease / 10);
    if (now == seen) continue;
    seen = now;
    silence = {};
    if (!seen.heartbeat.is_present() || seen.heartbeat.is_flushing != 0 || ++renewals < 2) continue;
    refuse(EBUSY, "{} is in use: process {} on {} has it mounted, or is writing to it; try again when that ends",
           connection_.uri(), seen.heartbeat.process, field_text(seen.heartbeat.host));
  }
  return seen.heartbeat;
}

// A rival that also found the export free writes its claim within a round trip or two of ours.
bool MultiMountProtection::try_to_claim(const Record& last_heartbeat) {
  const Seconds began = time_since_boot();
  write(Place::claim);
  std::this_thread::sleep_for(std::min(kLeastSettling + 2 * (time_since_boot() - began), lease_ / 2));
  return is_ours() && read(Place::heartbeat) == last_heartbeat && send_heartbeat();
}

bool MultiMountProtection::send_heartbeat() {
  const Seconds began = time_since_boot();
  ++ours_.renewals;
  ours_.is_flushing = flushes_ended_ < std::exchange(flushes_begun_before_, flushes_begun_) ? 1 : 0;
  write(Place::heartbeat);
  if (!is_ours()) return false;
  safe_until_ = began + kSafeShareOfLease * lease_;
  return true;
}

// Once the lease has expired the export may hold something else, so the claim is read before anything is written.
void MultiMountProtection::renew() {
  if ((time_since_boot() < safe_until_.load() || is_ours()) && send_heartbeat()) return;
  safe_until_ = Seconds{};
  connection_.cut(ESTALE, "another program has taken it over");
  refuse(ESTALE);
}

void MultiMountProtection::keep_renewing() {
  std::unique_lock lock(renewing_);
  while (!stop_.wait_for(lock, lease_ / kRenewalsPerLease, [&] { return is_stopping_; })) {
    code_of([&] { renew(); });  // A failure that lasts reaches the user through `confirm`.
  }
}

int MultiMountProtection::confirm() {
  if (time_since_boot() < safe_until_.load()) return 0;
  const std::lock_guard lock(renewing_);
  return time_since_boot() < safe_until_.load() ? 0 : code_of([&] { renew(); });
}

MultiMountProtection::Record MultiMountProtection::read(Place place) {
  return load<Record>(read_block_of(place), static_cast<uint64_t>(place) % block_bytes_);
}

// Only with the largest blocks that the protocol allows do the two records share one.
void MultiMountProtection::write(Place place) {
  const auto within_area = static_cast<uint64_t>(place);
  ByteVector block = block_bytes_ == kMmpAreaBytes ? read_block_of(place) : ByteVector(block_bytes_);
  store(block, within_area % block_bytes_, ours_);
  run(Request::write(area_offset_bytes_ + round_down(within_area, block_bytes_), block));
}

ByteVector MultiMountProtection::read_block_of(Place place) {
  ByteVector block(block_bytes_);
  run(Request::read(area_offset_bytes_ + round_down(static_cast<uint64_t>(place), block_bytes_), block));
  return block;
}

void MultiMountProtection::run(const Request& request) {
  if (const int error = connection_.run(request)) {
    fail_io(error, "cannot {} the multi-mount protection record on {}: {}; see to its server",
            request.operation == Operation::read ? "read" : "write", connection_.uri(), errno_text(error));
  }
}

}  // namespace hwfs::device::nbd
