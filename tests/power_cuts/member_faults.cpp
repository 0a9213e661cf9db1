#include "tests/power_cuts/member_faults.h"

#include "core/upkeep/rebuild.h"

namespace hwfs::test {

void MemberFaults::take_turn(posix::Stack& stack) {
  Recorder& recorder = powered_.recorder;
  if (outages_.empty() || outages_.back().ended_at != SIZE_MAX) {
    if (random_() % 30 != 0) return;
    outages_.push_back({random_() % recorder.disk_count(), recorder.now()});
    recorder.failing.set(outages_.back().disk);
  } else if (recorder.failing.none()) {
    step_rebuild(stack, outages_.back());
  } else if (random_() % 15 == 0) {
    bring_back(stack, outages_.back());
  }
}

void MemberFaults::bring_back(posix::Stack& stack, Outage& outage) {
  stack.volume->disk().flush();  // The mirror notices the failure now, if it has not yet.
  powered_.recorder.failing.reset();
  outage.returned_at = powered_.recorder.now();
  readmit(*powered_.device, powered_.recorder, outage.disk);
}

void MemberFaults::step_rebuild(posix::Stack& stack, Outage& outage) {
  if (!rebuild_) {
    rebuild_ = upkeep::start_rebuild(stack);
    until_ = {};
  }
  if (until_ && !until_()) return stack.volume->disk().wait();
  until_ = rebuild_->step(random_() % 2 == 0);
  if (!rebuild_->is_done()) return;
  rebuild_.reset();
  outage.ended_at = powered_.recorder.now();
}

DiskSet MemberFaults::behind_at(size_t moment) const {
  DiskSet behind;
  for (const Outage& outage : outages_) {
    if (outage.failed_at <= moment && moment < outage.ended_at) behind.set(outage.disk);
  }
  return behind;
}

bool MemberFaults::is_rebuilding_at(size_t moment) const {
  return std::ranges::any_of(
      outages_, [&](const Outage& outage) { return outage.returned_at < moment && moment < outage.ended_at; });
}

}  // namespace hwfs::test
