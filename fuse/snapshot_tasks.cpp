#include "fuse/snapshot_tasks.h"

#include "fuse/server.h"

namespace hwfs::fuse {
namespace {

class MountedSnapshotTask final : public upkeep::Task {
 public:
  MountedSnapshotTask(Server& server, const upkeep::TaskKind& kind, const upkeep::Arguments& arguments)
      : server_(server), kind_(kind), name_(arguments.at(0)) {
    begin_unless_referenced();
  }

  volume::Condition step(bool is_alone) override {
    if (!change_) begin_unless_referenced();
    if (!change_) return await_forgets(snapshot_id());
    volume::Condition until;
    if (!change_->is_done()) until = change_->step(is_alone);
    if (!is_announced_ && server_.stack->snapshots.catalog().find(name_)) announce();
    return change_->is_done() ? kernel_has_heard() : until;
  }

  bool is_done() const override { return change_ && change_->is_done() && notice_->has_ended; }
  upkeep::Progress progress() const override { return change_ ? change_->progress() : upkeep::Progress{}; }
  std::string result() const override { return change_->result(); }

 private:
  struct Notice {
    bool has_ended = true;
    int error = 0;
  };

  // FORGET requests, and the RELEASE of a file that has just been closed, may still be on their way.
  static constexpr std::chrono::milliseconds kPauseForForgets{100};
  static constexpr int kMostIdlePauses = 5;

  SnapshotId snapshot_id() { return server_.stack->snapshots.find(name_).id; }

  void begin_unless_referenced() {
    const bool deletes = kind_.name == kDeleteSnapshotTask;
    if (deletes && server_.snapshot_references.contains(snapshot_id())) return;
    change_ = kind_.start(*server_.stack, {name_});
    if (deletes) announce();
  }

  // The kernel does not tell us of working directories, nor of open ones. So we invalidate the snapshot's entry, and
  // the kernel sends FORGET for every inode below it that is only cached. Any that remain are in use.
  volume::Condition await_forgets(SnapshotId id) {
    if (notice_->error != 0)
      refuse(notice_->error, "cannot tell whether the snapshot '{}' is in use: {}", name_, errno_text(notice_->error));
    const size_t nodes = server_.snapshot_references.at(id).size();
    idle_pauses_ = nodes < fewest_nodes_ ? 0 : idle_pauses_ + 1;
    fewest_nodes_ = std::min(fewest_nodes_, nodes);
    if (idle_pauses_ >= kMostIdlePauses) {
      refuse(EBUSY, "the snapshot '{}' is in use; close its files, and leave or stop watching its directories", name_);
    }
    invalidate();
    const auto deadline = SteadyClock::now() + kPauseForForgets;
    volume::Condition until = [&server = server_, id, deadline, notice = notice_] {
      return notice->has_ended && (!server.snapshot_references.contains(id) || SteadyClock::now() >= deadline);
    };
    server_.in_flight.add(until, [] {});  // The loop keeps a deadline only while something is in flight.
    server_.in_flight.note_deadline(deadline);
    return until;
  }

  void announce() {
    is_announced_ = true;
    invalidate();
  }

  void invalidate() {
    notice_ = std::make_shared<Notice>(Notice{.has_ended = false});
    server_.writeback->drop_entry(kSnapshotDirectoryNode, name_,
                                  [notice = notice_](int error) { *notice = {.error = error}; });
  }

  volume::Condition kernel_has_heard() const {
    return [notice = notice_] { return notice->has_ended; };
  }

  Server& server_;
  const upkeep::TaskKind& kind_;
  std::string name_;
  std::unique_ptr<upkeep::Task> change_;
  std::shared_ptr<Notice> notice_ = std::make_shared<Notice>();
  bool is_announced_ = false;
  size_t fewest_nodes_ = SIZE_MAX;
  int idle_pauses_ = 0;
};

}  // namespace

std::unique_ptr<upkeep::Task> start_snapshot_task(Server& server, const upkeep::TaskKind& kind,
                                                  const upkeep::Arguments& arguments) {
  return std::make_unique<MountedSnapshotTask>(server, kind, arguments);
}

}  // namespace hwfs::fuse
