#include "tests/power_cuts/take.h"

namespace hwfs::test {

void Take::run() {
  history_ = {{.is_durable = true}};
  mount();
  if (keeps_trees) history_[0].tree = read_model(stack_->files).snapshot();
  workload_.run(*this);
  unmount();
}

void Take::call(const std::function<void(posix::FileSystem&)>& action) {
  Call& call = note_change([&] { action(stack_->files); });
  if (keeps_trees) call.tree = read_model(stack_->files).snapshot();
}

void Take::punch(SlotNumber slot, uint64_t offset, uint64_t length) {
  Punch punch{slot, offset, length};
  if (keeps_trees) punch.before = read_model(stack_->files).files.at(slot).contents;
  call([&](posix::FileSystem& files) { files.punch(slot, offset, length); });
  history_.back().punch = std::move(punch);
}

void Take::random_call(RandomWorkload& model) {
  Call& call = note_change([&] { model.step(stack_->files, seconds_); });
  if (keeps_trees) call.tree = model.model().snapshot();
  call.punch = model.last_punch();
}

void Take::sync() {
  note_durable([&] { stack_->files.sync(); });
}

void Take::remount() {
  unmount();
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
  Call& call = note(action);
  unasked_commits_ += (stack_->volume->request_counts().flushes - flushes) / kFlushesPerCommit;
  return call;
}

void Take::note_durable(const std::function<void()>& action) {
  Snapshot tree = history_.back().tree;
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
  note_durable([&] { stack_->close(); });
  stack_.reset();
}

}  // namespace hwfs::test
