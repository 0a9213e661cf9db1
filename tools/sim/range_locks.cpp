#include "tools/sim/range_locks.h"

#include <algorithm>

#include "device/base/bytes.h"

namespace hwfs::sim {

template <class Visit>
void RangeLocks::for_each_bucket(const RangeLock& lock, Visit visit) {
  constexpr uint64_t kRegionBytes = 64 * kKiB;
  const uint64_t first = lock.offset_bytes / kRegionBytes;
  const uint64_t end = std::min(divide_up(lock.end_bytes(), kRegionBytes), first + kBuckets);
  for (uint64_t region = first; region < end; ++region) visit(region % kBuckets);
}

bool RangeLocks::conflicts_with(const RangeLock& lock) const {
  bool may_overlap = false;
  for_each_bucket(lock, [&](uint64_t bucket) { may_overlap = may_overlap || counts_[bucket] > 0; });
  return may_overlap && std::ranges::any_of(locks_, [&](const RangeLock& held) {
           return held.overlaps(lock) && !(held.reads && lock.reads);
         });
}

void RangeLocks::add(uint32_t job, const RangeLock& lock) {
  locks_[job] = lock;
  for_each_bucket(lock, [&](uint64_t bucket) { ++counts_[bucket]; });
}

void RangeLocks::remove(uint32_t job) {
  for_each_bucket(locks_[job], [&](uint64_t bucket) { --counts_[bucket]; });
  locks_[job] = {};
}

}  // namespace hwfs::sim
