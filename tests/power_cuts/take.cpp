#include "tests/power_cuts/take.h"

namespace hwfs::test {

void Take::run() {
  history_ = {{.is_durable = true}};
  mount();
  if (keeps_trees) history_[0].tree = read_model(stack_->files).listing();
  workload_.run(*this);
  unmount();
}

void Take::call(const std::function<void(posix::FileSystem&)>& action) {
  Call& call = note_change([&] { action(stack_->files); });
  if (keeps_trees) call.tree = expected_model().listing();
}

Model Take::expected_model() {
  Model model = read_model(stack_->files);
  for (const snapshot::Info& info : stack_->snapshots.catalog().list()) {
    std::shared_ptr<const ModelSnapshot>& snapshot = snapshots_[info.id];
    if (!snapshot) snapshot = std::make_shared<ModelSnapshot>(info.name, info.created.seconds, model);
    model.snapshots.push_back(snapshot);
  }
  return model;
}

void Take::punch(SlotNumber slot, uint64_t offset, uint64_t length) {
  Punch punch{slot, offset, length};
  if (keeps_trees) punch.before = read_model(stack_->files).files.at(slot).contents;
  call([&](posix::FileSystem& files) { files.punch(slot, offset, length); });
  history_.back().punch = std::move(punch);
}

void Take::random_call(RandomWorkload& model) {
  note_random(model, [&] { model.step(stack_->files, seconds_); });
}

void Take::random_snapshot_call(RandomWorkload& model) {
  note_random(model, [&] { model.snapshot_step(*stack_, seconds_); });
}

void Take::note_random(RandomWorkload& model, const std::function<void()>& action) {
  Call& call = note_change(action);
  if (keeps_trees) call.tree = model.model().listing();
  call.punch = model.last_punch();
  if (powered_.copies > 1 && workload_.member_faults_seed) faults_.take_turn(*stack_);
}

void Take::sync() {
  note_durable([&] { stack_->files.sync(); });
}

void Take::request_sync() {
  TreeListing tree = history_.back().tree;
  note([&] { requested_syncs_.emplace_back(history_.size(), stack_->files.request_sync()); }).tree = std::move(tree);
  note_durable_syncs();
}

void Take::retry_while_deferred(const std::function<void()>& call) {
  volume::Volume& volume = *stack_->volume;
  uint32_t deferrals = 0;
  while (const volume::Condition until = volume.attempt(deferrals, call)) {
    ++deferred_calls_;
    for (volume.advance(); !until(); volume.advance()) volume.disk().wait();
    volume.require_unfailed();
  }
}

void Take::take_turn(Random& random) {
  volume::Volume& volume = *stack_->volume;
  volume.start_requested_commit();
  if (!volume.is_committing() && !volume.is_settled() && random() % 50 == 0) volume.start_commit();
  for (uint64_t left = random() % 8; left > 0 && volume.disk().outstanding() > 0; --left) {
    volume.disk().wait();
    volume.advance();
    note_durable_syncs();
  }
  volume.require_unfailed();
}

void Take::note_durable_syncs() {
  for (; !requested_syncs_.empty() && stack_->volume->is_durable(requested_syncs_.front().second);
       requested_syncs_.pop_front()) {
    Call& call = history_.at(requested_syncs_.front().first);
    call.is_durable = true;
    call.ended = powered_.recorder.now();
  }
}

void Take::remount() {
  unmount();
  mount();
}

void Take::roll_back(const std::string& name) {
  Model model;
  if (keeps_trees) {
    model = expected_model();
    model.roll_back(std::ranges::find(model.snapshots, name, &ModelSnapshot::name) - model.snapshots.begin());
  }
  note_rollback([&] {
    posix::roll_back(stack_->engine, name, true);
    return model;
  });
}

void Take::random_rollback(RandomWorkload& model) {
  note_rollback([&] {
    model.roll_back(*stack_);
    return model.model();
  });
}

void Take::note_rollback(const std::function<Model()>& action) {
  faults_.before_unmount();
  Model model;
  Call& call = note_change([&] { model = action(); });
  call.is_durable = call.rolls_back = true;
  if (keeps_trees) call.tree = model.listing();
  note_durable([&] { stack_->mark_clean(); });
  requested_syncs_.clear();
  stack_.reset();
  mount();
}

Call& Take::note(const std::function<void()>& action) {
  const size_t began = powered_.recorder.now();
  const uint64_t collected = powered_.pages_collected();
  ++seconds_;
  action();
  return history_.emplace_back(
      Call{.began = began, .ended = powered_.recorder.now(), .collected = powered_.pages_collected() > collected});
}

Call& Take::note_change(const std::function<void()>& action) {
  constexpr uint64_t kFlushesPerCommit = 2;
  const uint64_t flushes = stack_->volume->request_counts().flushes;
  calls_in_commits_ += stack_->volume->is_committing() ? 1 : 0;
  Call& call = note(action);
  unasked_commits_ += (stack_->volume->request_counts().flushes - flushes) / kFlushesPerCommit;
  return call;
}

void Take::note_durable(const std::function<void()>& action) {
  TreeListing tree = history_.back().tree;
  Call& call = note(action);
  call.is_durable = true;
  call.tree = std::move(tree);
}

void Take::mount() {
  stack_ = std::make_unique<posix::Stack>(*powered_.device, workload_.options, engine::Options{},
                                          [this] { return format::Time{seconds_}; });
  stack_->volume->require_writable();
}

void Take::unmount() {
  faults_.before_unmount();
  note_durable([&] { stack_->close(); });
  requested_syncs_.clear();
  stack_.reset();
}

}  // namespace hwfs::test
