// A member takes every write from the start of its rebuild, so one pass over the volume makes it whole. The mirror
// records the progress, so any task can resume it, and a member that joins later starts the pass again.
#include "core/upkeep/rebuild.h"

#include "core/upkeep/damage_search.h"
#include "core/upkeep/result.h"
#include "core/upkeep/used_blocks.h"
#include "device/raid/mirror_set.h"
#include "device/raid/mirroring.h"

namespace hwfs::upkeep {
namespace {

using device::raid::MemberState;
using device::raid::MirrorSet;

// A position is a block's number. The steps of `Volume::inspect_own_blocks` follow those, and are never stored.
constexpr uint64_t kOwnBlocksPosition = uint64_t{1} << 32;
constexpr uint64_t kEndPosition = UINT64_MAX;

class Rebuild final : public Task {
 public:
  explicit Rebuild(posix::Stack& stack)
      : stack_(stack), volume_(*stack.volume), mirrors_(device::mirrors_of(volume_.device())) {}

  volume::Condition step(bool is_alone) override {
    volume_.require_writable();
    if (!has_begun_) begin();
    const std::optional<uint64_t> position = least_position();
    if (!position) {
      name_damage();
    } else if (*position == kEndPosition) {
      declare_whole();
    } else if (*position >= kOwnBlocksPosition) {
      copy_own_blocks(*position);
    } else {
      return copy_used_blocks(*position, is_alone);
    }
    return {};
  }
  bool is_done() const override { return is_done_; }
  Progress progress() const override {
    if (search_) return search_->progress();
    if (!walk_) return {};
    return {"rebuilding", std::min(walk_->done_blocks(), walk_->total_blocks()), walk_->total_blocks()};
  }
  std::string result() const override {
    return encode_result(
        {{"copied_bytes", findings_.checked_bytes},
         {"damaged_files", Value::list(search_ ? stack_.damaged_files.paths() : std::vector<std::string>())},
         {"has_damage", !findings_.lost.empty() || (search_ && search_->damaged_blocks() > 0)}});
  }

 private:
  struct Reading {
    std::shared_ptr<const volume::Inspection> inspection;
    uint64_t end_position;
  };

  void begin() {
    stack_.engine.free_blocks();  // Damage to the freelist must show before a member is touched.
    allocated_since_ = stack_.engine.watch_allocations();
    volume_.disk().may_defer = false;
    volume_.disk().wait_for_all();
    for (MirrorSet* mirror : mirrors_) mirror->start_rebuilding();
    has_begun_ = true;
  }

  std::optional<uint64_t> least_position() const {
    std::optional<uint64_t> least;
    for (const MirrorSet* mirror : mirrors_) {
      if (const std::optional<uint64_t> own = mirror->rebuilt_to()) least = std::min(least.value_or(*own), *own);
    }
    return least;
  }

  void advance(uint64_t from, uint64_t to) {
    for (MirrorSet* mirror : mirrors_) mirror->note_rebuilt(from, to);
    expected_position_ = to;
  }

  volume::Condition copy_used_blocks(uint64_t position, bool is_alone) {
    volume_.await_room_for_writes();
    uint64_t starts = 0;
    for (const MirrorSet* mirror : mirrors_) starts += mirror->rebuilds_started();
    if (std::exchange(starts_seen_, starts) != starts || position != expected_position_) {
      readings_.clear();
      walk_.emplace(stack_, BlockNumber{static_cast<uint32_t>(std::min<uint64_t>(position, volume_.block_count()))});
      expected_position_ = position;
    }
    if (!readings_.empty() && readings_.front().inspection->has_ended()) {
      volume_.finish_inspection(*readings_.front().inspection, findings_);
      advance(position, readings_.front().end_position);
      readings_.pop_front();
      save_progress_if_due();
    }
    read_ahead(is_alone);
    if (!readings_.empty()) return [inspection = readings_.front().inspection] { return inspection->has_ended(); };
    advance(*expected_position_, kOwnBlocksPosition);
    return {};
  }

  void read_ahead(bool is_alone) {
    const uint32_t most_blocks = (is_alone ? kMiB : 256 * kKiB) / volume_.shape().block_bytes;
    for (const size_t most_reads = is_alone ? 8 : 1; readings_.size() < most_reads;) {
      const std::optional<Extent> extent = walk_->next(most_blocks);
      if (!extent) return;
      readings_.push_back(
          {std::make_shared<volume::Inspection>(volume_.start_inspection(*extent, volume::Aim::rebuild)),
           raw(extent->end())});
    }
  }

  void save_progress_if_due() {
    const uint64_t interval_bytes =
        std::clamp(walk_->total_blocks() * volume_.shape().block_bytes / 8, 64 * kKiB, kGiB);
    if (findings_.checked_bytes < saved_bytes_ + interval_bytes) return;
    saved_bytes_ = findings_.checked_bytes;
    make_durable([this](MirrorSet& mirror) { mirror.save_progress(*expected_position_); });
  }

  void copy_own_blocks(uint64_t position) {
    volume_.await_room_for_writes();
    const auto next = volume_.inspect_own_blocks(position - kOwnBlocksPosition, findings_, volume::Aim::rebuild);
    advance(position, next ? kOwnBlocksPosition + *next : kEndPosition);
  }

  void declare_whole() {
    volume_.disk().wait_for_all();
    volume_.device().mirroring()->rewrite_labels();
    make_durable([](MirrorSet& mirror) { mirror.finish_rebuilding(kEndPosition); });
  }

  // The pass left out the blocks that had been freed, but the last commit may still refer to them. So it commits first.
  void make_durable(const std::function<void(MirrorSet&)>& change_labels) {
    volume_.disk().may_defer = false;
    volume_.commit();
    flush();
    for (MirrorSet* mirror : mirrors_) change_labels(*mirror);
    flush();
  }

  void flush() {
    try {
      volume_.disk().flush();
    } catch (const Error& error) {
      volume_.fail(error);
      throw;
    }
  }

  // A block with no good copy has been copied as it lies.
  void name_damage() {
    volume_.disk().healer.pass_news();
    if (!search_ && !findings_.damaged.empty()) search_.emplace(stack_, findings_, allocated_since_);
    if (search_) search_->step();
    is_done_ = !search_ || search_->is_done();
  }

  posix::Stack& stack_;
  volume::Volume& volume_;
  std::vector<MirrorSet*> mirrors_;
  bool has_begun_ = false;
  bool is_done_ = false;
  std::optional<UsedBlocks> walk_;
  std::deque<Reading> readings_;
  std::optional<uint64_t> expected_position_;  // Where the first of those goes on from.
  uint64_t starts_seen_ = 0;
  volume::Findings findings_;
  uint64_t saved_bytes_ = 0;
  std::shared_ptr<const volume::ExtentSet> allocated_since_;
  std::optional<DamageSearch> search_;
};

class AfterRebuild final : public Task {
 public:
  AfterRebuild(posix::Stack& stack, std::function<std::unique_ptr<Task>()> start)
      : disk_(stack.volume->disk()), task_(start_rebuild(stack)), start_(std::move(start)) {}

  volume::Condition step(bool is_alone) override {
    if (!task_->is_done()) return task_->step(is_alone);
    disk_.may_defer = false;
    task_ = std::exchange(start_, nullptr)();
    return {};
  }
  bool is_done() const override { return !start_ && task_->is_done(); }
  Progress progress() const override { return task_->progress(); }
  std::string result() const override { return task_->result(); }

 private:
  volume::Disk& disk_;
  std::unique_ptr<Task> task_;
  std::function<std::unique_ptr<Task>()> start_;
};

}  // namespace

bool needs_rebuild(volume::Volume& volume) {
  return volume.is_writable() && std::ranges::any_of(device::mirrors_of(volume.device()), [](const MirrorSet* mirror) {
           return mirror->rebuilt_to() || !mirror->members_in(MemberState::stale).empty();
         });
}

std::unique_ptr<Task> start_rebuild(posix::Stack& stack) { return std::make_unique<Rebuild>(stack); }

std::unique_ptr<Task> after_rebuild(posix::Stack& stack, std::function<std::unique_ptr<Task>()> start) {
  return needs_rebuild(*stack.volume) ? std::make_unique<AfterRebuild>(stack, std::move(start)) : start();
}

}  // namespace hwfs::upkeep
