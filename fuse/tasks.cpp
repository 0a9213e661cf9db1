#include "fuse/tasks.h"

#include "core/cli/task_protocol.h"
#include "core/query/result.h"
#include "core/upkeep/rebuild.h"
#include "core/upkeep/snapshots.h"
#include "fuse/server.h"
#include "fuse/snapshot_tasks.h"

namespace hwfs::fuse {
namespace {

constexpr const char* kRebuildName = "rebuild";
constexpr const char* kDeletionName = "deletion of a snapshot";
constexpr int kTaskRestFactor = 9;
constexpr std::chrono::milliseconds kLongestTaskRest{500};
constexpr std::chrono::milliseconds kQuietBeforeAlone{10};

bool is_abandoned(const std::shared_ptr<Tasks::Running>& running) {
  return !running->task || (running->is_attended && running.use_count() == 1);
}

}  // namespace

std::string Tasks::Running::report() const { return task ? format_task_progress(task->progress()) : outcome; }

std::shared_ptr<const Tasks::Running> Tasks::start(const std::string& name, const upkeep::Arguments& arguments) {
  const upkeep::TaskKind& kind = upkeep::find_task_kind(name, arguments);
  if (kind.needs == upkeep::Needs::writing) server_.volume().require_writable();
  std::erase_if(running_, is_abandoned);
  const bool changes_snapshots = name == kCreateSnapshotTask || name == kDeleteSnapshotTask;
  if (kind.needs != upkeep::Needs::reading && !changes_snapshots &&
      std::ranges::any_of(running_, [&](const auto& other) { return other->name == name; })) {
    refuse(EBUSY, "a {} is under way already; wait for it, or end it", name);
  }
  auto running =
      std::make_shared<Running>(Running{.name = name, .rebuilds = kind.rebuilds, .stepped_at = SteadyClock::now()});
  try {
    running->task =
        changes_snapshots ? start_snapshot_task(server_, kind, arguments) : kind.start(*server_.stack, arguments);
    running_.push_back(running);
  } catch (const std::exception& failure) {
    fail(*running, failure);
  }
  return running;
}

void Tasks::start_unattended(std::string name, std::unique_ptr<upkeep::Task> task) {
  running_.push_back(
      std::make_shared<Running>(Running{.name = std::move(name), .task = std::move(task), .is_attended = false}));
}

void Tasks::cancel_all() {
  for (const auto& running : std::exchange(running_, {})) running->task.reset();
}

SteadyClock::time_point Tasks::next_turn() const {
  SteadyClock::time_point next = SteadyClock::time_point::max();
  for (const auto& running : running_) {
    if (running->until && !running->until()) continue;
    next = std::min({next, alone_from_, running->rest_end.value_or(SteadyClock::time_point{})});
  }
  return next;
}

// A mirror's members catch up unasked, while the volume is writable and no other task sees to that.
void Tasks::mind_mirrors() {
  const auto rebuilds = [](const auto& running) { return running->rebuilds && !is_abandoned(running); };
  const bool may_rebuild = server_.volume().is_writable() && std::ranges::none_of(running_, rebuilds);
  if (std::exchange(may_rebuild_, may_rebuild) == may_rebuild) return;
  std::erase_if(running_, [](const auto& running) { return running->name == kRebuildName; });
  if (may_rebuild && upkeep::needs_rebuild(server_.volume()))
    start_unattended(kRebuildName, upkeep::start_rebuild(*server_.stack));
}

// The same for the space of a snapshot whose deletion was cancelled, or stopped by a read-only remount.
void Tasks::mind_deletions() {
  const auto deletes = [](const auto& running) {
    return running->name == kDeleteSnapshotTask && !is_abandoned(running);
  };
  const bool may_finish = server_.volume().is_writable() && std::ranges::none_of(running_, deletes);
  if (std::exchange(may_finish_deletions_, may_finish) == may_finish) return;
  std::erase_if(running_, [](const auto& running) { return running->name == kDeletionName; });
  if (may_finish && server_.stack->snapshots.catalog().has_deletions())
    start_unattended(kDeletionName, upkeep::start_snapshot_deletions(*server_.stack));
}

bool Tasks::take_turns(SteadyClock::time_point now) {
  const uint64_t requests = server_.requests_taken - inquiries_;
  if (std::exchange(others_requests_, requests) != requests || !server_.in_flight.empty())
    alone_from_ = now + kQuietBeforeAlone;
  const bool is_alone = now >= alone_from_;
  bool has_stepped = false;
  std::erase_if(running_, is_abandoned);
  // A step may start another task.
  for (const auto& running : std::vector(running_)) {
    if (running->until && !running->until()) continue;
    if (running->name == kCreateSnapshotTask) running->rest_end = now;  // It is one commit, however busy the mount is.
    if (!running->rest_end)
      running->rest_end =
          now + std::min<SteadyClock::duration>(kTaskRestFactor * (now - running->stepped_at), kLongestTaskRest);
    if (!is_alone && now < *running->rest_end) continue;
    step(*running, is_alone);
    has_stepped = true;
  }
  return has_stepped;
}

void Tasks::step(Running& running, bool is_alone) {
  const device::PacedWork work(server_.pacer());
  running.stepped_at = SteadyClock::now();
  running.rest_end.reset();
  try {
    const auto take_step = [&] { running.until = running.task->step(is_alone); };
    if (volume::Condition deferred = server_.volume().attempt(running.deferrals, take_step))
      running.until = std::move(deferred);
    if (!running.task->is_done()) return;
    running.outcome = format_task_result(running.task->result());
  } catch (const std::exception& failure) {
    fail(running, failure);
  }
  running.until = {};
  running.task.reset();
}

void Tasks::fail(Running& running, const std::exception& failure) {
  const auto* error = dynamic_cast<const Error*>(&failure);
  if (!running.is_attended || error == nullptr || error->kind() != ErrorKind::refused)
    server_.log.write(fmt::format("the {} failed: {}", running.name, failure.what()));
  const bool is_damage = error != nullptr && error->kind() == ErrorKind::damage;
  running.outcome = query::format_failure(
      error != nullptr ? error->code() : EIO,
      fmt::format("{}{}", failure.what(), is_damage ? "; scrub it, or unmount it and run fsck.hwfs" : ""));
}

}  // namespace hwfs::fuse
