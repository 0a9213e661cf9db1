#include "core/upkeep/task_kinds.h"

namespace hwfs::upkeep {
namespace {

constexpr std::array kTaskKinds = {
    TaskKind{"info", Needs::reading, start_info, 0, 1},
    TaskKind{"replace", Needs::writing, start_replace, 2, 3, true},
    TaskKind{"scrub", Needs::writing_if_possible, start_scrub, 0, 0, true},
    TaskKind{"get-label", Needs::reading, start_get_label},
    TaskKind{"set-label", Needs::writing, start_set_label, 1, 1},
    TaskKind{"resize", Needs::writing, start_resize, 0, 1},
    TaskKind{"trim", Needs::writing, start_trim},
    TaskKind{"create-snapshot", Needs::writing, start_create_snapshot, 1, 1},
    TaskKind{"delete-snapshot", Needs::writing, start_delete_snapshot, 1, 1},
    TaskKind{"list-snapshots", Needs::reading, start_list_snapshots},
};

class OneStep final : public Task {
 public:
  OneStep(volume::Disk& disk, std::function<std::string()> work) : disk_(disk), work_(std::move(work)) {}

  volume::Condition step(bool /*is_alone*/) override {
    disk_.may_defer = false;
    result_ = work_();
    return {};
  }
  bool is_done() const override { return !result_.empty(); }
  std::string result() const override { return result_; }

 private:
  volume::Disk& disk_;
  std::function<std::string()> work_;
  std::string result_;
};

}  // namespace

std::unique_ptr<Task> in_one_step(posix::Stack& stack, std::function<std::string()> work) {
  return std::make_unique<OneStep>(stack.volume->disk(), std::move(work));
}

void run_to_end(posix::Stack& stack, Task& task, const std::function<void()>& between_steps) {
  volume::Volume& volume = *stack.volume;
  while (!task.is_done()) {
    const volume::Condition until = task.step(true);
    for (volume.advance(); until && !until(); volume.advance()) volume.disk().wait();
    if (between_steps) between_steps();
  }
}

const TaskKind& find_task_kind(std::string_view name, const Arguments& arguments) {
  const auto* kind = std::ranges::find(kTaskKinds, name, &TaskKind::name);
  if (kind == kTaskKinds.end()) refuse(ENOTSUP, "this HWFS has no task '{}'; mount the volume with a newer one", name);
  if (arguments.size() < kind->fewest_arguments || arguments.size() > kind->most_arguments)
    refuse(EINVAL, "the task '{}' cannot take {} arguments", name, arguments.size());
  return *kind;
}

}  // namespace hwfs::upkeep
