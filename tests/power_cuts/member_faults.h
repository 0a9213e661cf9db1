// Lets a mirror's members fail, return and be rebuilt, between the calls of a workload.
#pragma once

#include "core/upkeep/task.h"
#include "tests/power_cuts/medium.h"

namespace hwfs::test {

class MemberFaults {
 public:
  MemberFaults(Powered& powered, uint64_t seed) : powered_(powered), random_(seed) {}

  void take_turn(posix::Stack& stack);
  void before_unmount() { rebuild_.reset(); }

  // The disks that need not hold the whole volume at that moment: from a failure to the end of its rebuild.
  DiskSet behind_at(size_t moment) const;
  bool is_rebuilding_at(size_t moment) const;

 private:
  struct Outage {
    size_t disk = 0;
    size_t failed_at = 0;
    size_t returned_at = SIZE_MAX;
    size_t ended_at = SIZE_MAX;
  };

  void bring_back(posix::Stack& stack, Outage& outage);
  void step_rebuild(posix::Stack& stack, Outage& outage);

  Powered& powered_;
  Random random_;
  std::vector<Outage> outages_;
  std::unique_ptr<upkeep::Task> rebuild_;
  volume::Condition until_;
};

}  // namespace hwfs::test
