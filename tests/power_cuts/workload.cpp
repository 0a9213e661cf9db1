#include "core/posix/make_volume.h"
#include "tests/power_cuts/take.h"

namespace hwfs::test {
namespace {

Workload seeded_workload(uint64_t seed, int calls, bool has_snapshots) {
  // The smallest volume is mostly full, and the largest has two groups of blocks.
  constexpr std::array<std::pair<uint64_t, uint64_t>, 5> kGeometries = {
      {{kMiB, kKiB}, {kMiB, kKiB}, {2 * kMiB, kKiB}, {2 * kMiB, 4 * kKiB}, {5 * kMiB, kKiB}}};
  Random random(seed);
  const auto [size_bytes, block_bytes] = kGeometries[random() % kGeometries.size()];
  Workload workload{fmt::format("seed {}", seed), {.size_bytes = size_bytes, .block_bytes = block_bytes}};
  if (random() % 3 == 0) workload.options.cache_bytes = 16 * block_bytes;
  if (random() % 3 == 0) workload.options.discard = true;
  const uint64_t calls_per_sync = std::array{3, 10, 40}[random() % 3];
  const bool overlaps = workload.options.overlaps = seed % 2 == 1;
  if (seed % 4 >= 2) workload.member_faults_seed = seed;
  workload.prepare = [](posix::FileSystem&) {};
  workload.run = [=](Take& take) {
    Random choices = random;
    Random timing(seed);  // Apart, so that a failed request does not change the calls.
    RandomWorkload model(take.stack()->files, take.stack()->volume->shape(), seed);
    model.make_call = [&](const std::function<void()>& call) { take.retry_while_deferred(call); };
    for (int call = 0; call < calls; ++call) {
      if (has_snapshots && !model.model().snapshots.empty() && choices() % 70 == 0) take.random_rollback(model);
      const bool is_about_snapshots = has_snapshots && choices() % 5 == 0;
      is_about_snapshots ? take.random_snapshot_call(model) : take.random_call(model);
      if (choices() % calls_per_sync == 0) overlaps ? take.request_sync() : take.sync();
      if (overlaps) take.take_turn(timing);
      if (choices() % 60 != 0) continue;
      take.remount();
      model.forget_references();
    }
  };
  return workload;
}

}  // namespace

Workload random_workload(uint64_t seed, int calls) { return seeded_workload(seed, calls, false); }
Workload random_snapshot_workload(uint64_t seed, int calls) { return seeded_workload(seed, calls, true); }

Disks prepare_disks(const Medium& medium, const Workload& workload) {
  Powered powered(medium, Disks(medium.disk_count, medium.sector_bytes), workload.plan.size_bytes);
  posix::make_volume(*powered.device, format::plan_label(workload.plan));
  {
    posix::Stack stack(*powered.device, {}, {}, [] { return format::Time{1}; });
    workload.prepare(stack.files);
    stack.close();
  }
  return powered.switch_off();
}

}  // namespace hwfs::test
