#include "device/nbd/owner_mark.h"

#include <unistd.h>

#include <ctime>

#include "core/base/uuid.h"
#include "core/format/label.h"

namespace hwfs::device::nbd {
namespace {

using namespace std::chrono_literals;

constexpr std::array<char, 8> kMagic = {'H', 'W', 'F', 'S', 'M', 'A', 'R', 'K'};
constexpr uint32_t kVersion = 1;
constexpr uint64_t kSectorBytes = 512;
constexpr int kRenewalsPerLease = 5;
constexpr double kSafeShareOfLease = 0.6;  // The rest is for writes that are on their way.
constexpr Seconds kLongestLease = 10min;
constexpr Seconds kLeastSettling = 50ms;

// Unlike the steady clock, this one runs while the machine sleeps, as a lease does.
Seconds time_since_boot() {
  timespec now{};
  clock_gettime(CLOCK_BOOTTIME, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

}  // namespace

// A record has no CRC, because one that is read while it is being written must still count as a mark.
bool OwnerMark::Record::is_mark() const { return magic == kMagic; }

OwnerMark::OwnerMark(Connection& connection, uint64_t zone_offset_bytes, Seconds lease)
    : connection_(connection),
      zone_offset_bytes_(zone_offset_bytes),
      block_bytes_(std::max(kSectorBytes, connection.offer().block_bytes)),
      lease_(lease),
      ours_{.magic = kMagic,
            .lease_ms = static_cast<uint32_t>(ceil<std::chrono::milliseconds>(lease).count()),
            .owner = load<uint64_t>(bytes_of(random_uuid())),
            .version = kVersion,
            .process = static_cast<uint32_t>(getpid())} {
  gethostname(ours_.host.data(), ours_.host.size());
}

OwnerMark::~OwnerMark() {
  if (!is_claimed()) return;
  {
    const std::lock_guard lock(renewing_);
    is_stopping_ = true;
  }
  stop_.notify_one();
  renewer_.join();
  // If this fails, the next user waits for the lease to end.
  if (confirm() == 0) {
    const ByteVector zeros(kMarkZoneBytes);
    const Request erase = Request::write(zone_offset_bytes_, zeros);
    const uint64_t step = std::min(kMarkZoneBytes, std::bit_floor(connection_.offer().max_transfer_bytes));
    for (uint64_t done = 0; done < kMarkZoneBytes; done += step) connection_.run(erase.part(done, step));
  }
}

void OwnerMark::wait_until_free() { watch(); }

void OwnerMark::claim() {
  constexpr int kMostAttempts = 3;
  for (int attempt = 1; !try_to_claim(watch()); ++attempt) {
    if (attempt == kMostAttempts)
      refuse(EBUSY, "{} is in use: another program is opening it too; try again", connection_.uri());
    std::this_thread::sleep_for(1ms * (ours_.owner % 50));  // Two that met must not meet again.
  }
  renewer_ = start_thread([this] { keep_renewing(); });
}

OwnerMark::Sight OwnerMark::look() {
  Sight sight{.beat = read(Place::beat)};
  if (sight.beat.is_mark()) return sight;
  if (const Record claim = read(Place::claim); claim.owner != ours_.owner) sight.claim = claim;
  return sight;
}

// Returns the beat as it was last seen. One renewal is let pass, since an owner may be about to leave.
OwnerMark::Record OwnerMark::watch() {
  Sight seen = look();
  Seconds silence{};
  int renewals = 0;
  for (Seconds nap = 1ms; seen.mark().is_mark(); nap = std::min<Seconds>(2 * nap, 50ms)) {
    const Seconds lease = std::min<Seconds>(1ms * seen.mark().lease_ms, kLongestLease);
    if (silence >= lease) break;
    const Seconds began = time_since_boot();
    std::this_thread::sleep_for(nap);
    const Sight now = look();
    // A node that keeps us waiting keeps its owner waiting too.
    silence += std::min(time_since_boot() - began, nap + lease / 10);
    if (now == seen) continue;
    seen = now;
    silence = {};
    if (!seen.beat.is_mark() || seen.beat.is_flushing != 0 || ++renewals < 2) continue;
    refuse(EBUSY, "{} is in use: process {} on {} has it mounted, or is writing to it; try again when that ends",
           connection_.uri(), seen.beat.process, format::text_of(seen.beat.host));
  }
  return seen.beat;
}

// A rival that also found the node free writes its claim within a round trip or two of ours.
bool OwnerMark::try_to_claim(const Record& last_beat) {
  const Seconds began = time_since_boot();
  write(Place::claim);
  std::this_thread::sleep_for(std::min(kLeastSettling + 2 * (time_since_boot() - began), lease_ / 2));
  return is_ours() && read(Place::beat) == last_beat && beat();
}

bool OwnerMark::beat() {
  const Seconds began = time_since_boot();
  ++ours_.renewals;
  ours_.is_flushing = flushes_ended_ < std::exchange(flushes_begun_before_, flushes_begun_) ? 1 : 0;
  write(Place::beat);
  if (!is_ours()) return false;
  safe_until_ = began + kSafeShareOfLease * lease_;
  return true;
}

// After a lapse the node may hold something else altogether, so it is looked at before it is written.
void OwnerMark::renew() {
  if ((time_since_boot() < safe_until_.load() || is_ours()) && beat()) return;
  safe_until_ = Seconds{};
  connection_.cut(ESTALE, "another program has taken it over");
  refuse(ESTALE);
}

void OwnerMark::keep_renewing() {
  std::unique_lock lock(renewing_);
  while (!stop_.wait_for(lock, lease_ / kRenewalsPerLease, [&] { return is_stopping_; })) {
    code_of([&] { renew(); });  // A failure that lasts reaches the user through `confirm`.
  }
}

int OwnerMark::confirm() {
  if (time_since_boot() < safe_until_.load()) return 0;
  const std::lock_guard lock(renewing_);
  return time_since_boot() < safe_until_.load() ? 0 : code_of([&] { renew(); });
}

OwnerMark::Record OwnerMark::read(Place place) {
  return load<Record>(read_block_of(place), static_cast<uint64_t>(place) % block_bytes_);
}

// Only with the largest blocks that the protocol allows do the two records share one.
void OwnerMark::write(Place place) {
  const auto within_zone = static_cast<uint64_t>(place);
  ByteVector block = block_bytes_ == kMarkZoneBytes ? read_block_of(place) : ByteVector(block_bytes_);
  store(block, within_zone % block_bytes_, ours_);
  run(Request::write(zone_offset_bytes_ + round_down(within_zone, block_bytes_), block));
}

ByteVector OwnerMark::read_block_of(Place place) {
  ByteVector block(block_bytes_);
  run(Request::read(zone_offset_bytes_ + round_down(static_cast<uint64_t>(place), block_bytes_), block));
  return block;
}

void OwnerMark::run(const Request& request) {
  if (const int error = connection_.run(request)) {
    fail_io(error, "cannot {} the owner's mark on {}: {}; see to its server",
            request.operation == Operation::read ? "read" : "write", connection_.uri(), errno_text(error));
  }
}

}  // namespace hwfs::device::nbd
