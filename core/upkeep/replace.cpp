// Putting a new member in the place of one of a mirror's.
#include "core/upkeep/rebuild.h"
#include "core/upkeep/task_kinds.h"
#include "device/raid/replacement.h"

namespace hwfs::upkeep {
namespace {

class Replace final : public Task {
 public:
  Replace(posix::Stack& stack, device::raid::Replacement replacement)
      : device_(stack.volume->device()), replacement_(std::move(replacement)), rebuild_(start_rebuild(stack)) {
    stack.volume->disk().wait_for_all();
    admit_replacement(device_, replacement_);
  }

  volume::Condition step(bool is_alone) override {
    volume::Condition until = rebuild_->step(is_alone);
    if (rebuild_->is_done()) require_replaced(device_, replacement_);
    return until;
  }
  bool is_done() const override { return rebuild_->is_done(); }
  Progress progress() const override { return rebuild_->progress(); }
  std::string result() const override { return rebuild_->result(); }

 private:
  device::Device& device_;
  device::raid::Replacement replacement_;
  std::unique_ptr<Task> rebuild_;
};

}  // namespace

std::unique_ptr<Task> start_replace(posix::Stack& stack, const Arguments& arguments) {
  const bool by_force = arguments.size() > 2 && arguments[2] == "force";
  const bool has_clock = stack.volume->device().simulation() != nullptr;
  return std::make_unique<Replace>(stack, device::raid::Replacement{arguments[0], arguments[1], by_force, has_clock});
}

}  // namespace hwfs::upkeep
