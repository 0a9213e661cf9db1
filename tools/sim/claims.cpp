#include "tools/sim/claims.h"

#include <algorithm>

#include "core/base/bytes.h"

namespace hwfs::sim {

template <class Visit>
void Claims::for_each_bucket(const Claim& claim, Visit visit) {
  constexpr uint64_t kStretchBytes = 64 * kKiB;
  const uint64_t first = claim.begin_bytes / kStretchBytes;
  const uint64_t end = std::min(divide_up(claim.end_bytes, kStretchBytes), first + kBuckets);
  for (uint64_t stretch = first; stretch < end; ++stretch) visit(stretch % kBuckets);
}

bool Claims::conflicts_with(const Claim& claim) const {
  bool may_overlap = false;
  for_each_bucket(claim, [&](uint64_t bucket) { may_overlap = may_overlap || counts_[bucket] > 0; });
  return may_overlap && std::ranges::any_of(claims_, [&](const Claim& held) {
           return std::max(held.begin_bytes, claim.begin_bytes) < std::min(held.end_bytes, claim.end_bytes) &&
                  !(held.reads && claim.reads);
         });
}

void Claims::add(uint32_t job, const Claim& claim) {
  claims_[job] = claim;
  for_each_bucket(claim, [&](uint64_t bucket) { ++counts_[bucket]; });
}

void Claims::remove(uint32_t job) {
  for_each_bucket(claims_[job], [&](uint64_t bucket) { --counts_[bucket]; });
  claims_[job] = {};
}

}  // namespace hwfs::sim
