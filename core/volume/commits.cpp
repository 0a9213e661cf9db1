// When a volume's commits start, and how they go on. What they write is each profile's own `plan_commit`.
#include "core/volume/volume.h"

namespace hwfs::volume {

void Volume::sync() {
  disk_.may_defer = false;
  run_commit(true);
}

void Volume::commit() { run_commit(false); }

void Volume::run_commit(bool is_awaited) {
  require_saved();
  const Condition is_idle = [this] { return !is_committing(); };
  await(is_idle);
  if (is_awaited ? has_changes() : !is_settled()) start_commit(is_awaited);
  await(is_idle);
  if (!overlaps()) await([this] { return discards_.empty(); });
  require_unfailed();
}

void Volume::end_transaction() {
  if (!overlaps()) return commit();
  await([this] { return !is_committing(); });
  if (has_changes()) start_commit();
  require_unfailed();
}

uint64_t Volume::request_sync() {
  if (!overlaps()) sync();
  require_saved();
  return requested_commit_ = commits_begun_ + (writable_ && has_changes() ? 1 : 0);
}

bool Volume::start_requested_commit() {
  if (is_committing() || !writable_ || commits_begun_ >= requested_commit_) return false;
  start_commit(true);
  return true;
}

void Volume::start_commit(bool is_awaited) {
  if (!writable_) return;
  require(!is_committing());
  const bool might_defer = std::exchange(disk_.may_defer, false);
  ++commits_begun_;
  try {
    plan_commit(steps_, is_awaited);
  } catch (const Error& error) {
    fail(error);
  }
  take_steps();
  disk_.may_defer = might_defer && writable_;
}

void Volume::note_durable() {
  commits_ended_ = commits_begun_;
  std::ranges::move(start_discards(std::exchange(to_discard_, {}).extents()), std::back_inserter(discards_));
}

bool Volume::advance() {
  bool has_any_ended = false;
  for (take_steps(); disk_.poll(); take_steps()) has_any_ended = true;
  return has_any_ended;
}

void Volume::await_room_for_writes() {
  constexpr uint64_t kMostHeldBytes = 16 * kMiB;
  constexpr uint64_t kMostWrites = 512;
  const auto has_room = [this] {
    return disk_.held_bytes() <= kMostHeldBytes && disk_.writes_made() - disk_.writes_ended() <= kMostWrites;
  };
  if (!has_room()) await(has_room);
}

void Volume::await(const Condition& condition) {
  for (take_steps(); !condition(); take_steps()) {
    if (disk_.may_defer) throw Deferred{condition};
    disk_.wait();
  }
}

void Volume::take_steps() {
  disk_.healer.pass_news();
  try {
    if (writable_) steps_.advance();
  } catch (const Error& error) {
    fail(error);
  }
  // The commit stands if a discard fails; only some space stays taken.
  for (; !discards_.empty() && discards_.front()->has_ended(); discards_.pop_front()) {
    if (discards_.front()->error != 0) log("discarding freed blocks failed: " + errno_text(discards_.front()->error));
  }
}

void Volume::require_saved() const {
  if (failure_) fail_io(EIO, "the latest changes were not saved, because {}", read_only_reason_);
}

void Volume::require_unfailed() const {
  if (failure_) throw Error(*failure_);
}

}  // namespace hwfs::volume
