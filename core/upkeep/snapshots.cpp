// Creating, deleting and listing snapshots.
#include "core/upkeep/snapshots.h"

#include "core/upkeep/result.h"
#include "core/upkeep/task_kinds.h"
#include "device/base/text.h"

namespace hwfs::upkeep {
namespace {

// Takes steps until one returns true, and then waits until they are durable.
class SnapshotChange final : public Task {
 public:
  SnapshotChange(posix::Stack& stack, std::function<bool()> take_step, std::string result = "{}")
      : stack_(stack), take_step_(std::move(take_step)), result_(std::move(result)) {}

  volume::Condition step(bool /*is_alone*/) override {
    volume::Volume& volume = *stack_.volume;
    if (!commit_) {
      if (take_step_()) commit_ = stack_.files.request_sync();
      most_records_ = std::max(most_records_, stack_.snapshots.catalog().unmerged_records());
      return {};
    }
    volume.start_requested_commit();
    volume.require_unfailed();
    is_done_ = volume.is_durable(*commit_);
    if (is_done_) return {};
    volume.require_writable();
    return [&volume, commit = *commit_] { return volume.is_durable(commit) || !volume.is_committing(); };
  }

  bool is_done() const override { return is_done_; }
  Progress progress() const override {
    const uint64_t left = std::min(most_records_, stack_.snapshots.catalog().unmerged_records());
    return most_records_ > 0 ? Progress{"freeing", most_records_ - left, most_records_} : Progress{};
  }
  std::string result() const override { return result_; }

 private:
  posix::Stack& stack_;
  std::function<bool()> take_step_;
  std::string result_;
  uint64_t most_records_ = 0;
  std::optional<uint64_t> commit_;
  bool is_done_ = false;
};

// Steps are short, so several go together. While a commit has the journal full, others' requests come first.
bool merge_for_a_moment(posix::Stack& stack) {
  constexpr int kSteps = 16;
  volume::Volume& volume = *stack.volume;
  if (volume.disk().may_defer && volume.is_committing() && volume.is_half_full())
    throw volume::Deferred{[&volume] { return !volume.is_committing(); }};
  for (int step = 0; step < kSteps; ++step) {
    if (stack.snapshots.step_deletion()) return true;
  }
  return false;
}

// One snapshot a step, since each needs its log read.
class SnapshotListing final : public Task {
 public:
  explicit SnapshotListing(posix::Stack& stack)
      : catalog_(stack.snapshots.catalog()), block_bytes_(stack.engine.shape().block_bytes) {
    if (!stack.engine.shape().has_journal) refuse(EOPNOTSUPP, "a classic volume has no snapshots");
  }

  volume::Condition step(bool /*is_alone*/) override {
    if (!snapshots_) {
      snapshots_ = catalog_.list();
      return {};
    }
    if (const snapshot::Info& info = snapshots_->at(next_); catalog_.has(info.id)) {
      rows_.push_back({{"name", info.name},
                       {"created", format_utc(info.created.seconds)},
                       {"freed_bytes", catalog_.blocks_freed_by_deleting(info.id) * block_bytes_}});
    }
    ++next_;
    return {};
  }

  bool is_done() const override { return snapshots_ && next_ == snapshots_->size(); }
  std::string result() const override { return encode_result({{"snapshots", Value::list(rows_)}}); }

 private:
  snapshot::Catalog& catalog_;
  uint64_t block_bytes_;
  std::optional<std::vector<snapshot::Info>> snapshots_;
  size_t next_ = 0;
  std::vector<Fields> rows_;
};

}  // namespace

std::unique_ptr<Task> start_create_snapshot(posix::Stack& stack, const Arguments& arguments) {
  stack.volume->disk().may_defer = false;
  bool is_hidden = false;
  code_of([&] { is_hidden = stack.files.lookup(stack.files.root(), format::kSnapshotDirectoryName).has_value(); });
  const auto create = [&stack, name = arguments[0]] {
    stack.snapshots.create(name);
    return true;
  };
  return std::make_unique<SnapshotChange>(stack, create, encode_result({{"is_hidden", is_hidden}}));
}

// The snapshot goes at once, so that nothing can come to use it after the caller has looked.
std::unique_ptr<Task> start_delete_snapshot(posix::Stack& stack, const Arguments& arguments) {
  stack.volume->disk().may_defer = false;
  stack.snapshots.start_deletion(arguments[0]);
  return start_snapshot_deletions(stack);
}

std::unique_ptr<Task> start_snapshot_deletions(posix::Stack& stack) {
  return std::make_unique<SnapshotChange>(stack, [&stack] { return merge_for_a_moment(stack); });
}

std::unique_ptr<Task> start_list_snapshots(posix::Stack& stack, const Arguments& /*arguments*/) {
  return std::make_unique<SnapshotListing>(stack);
}

}  // namespace hwfs::upkeep
