// The HWFS machine: it turns commands into block transfers, and counts the cycles that the hardware would take.
//
//   Superblock      superblock buffer        SlotTable    slots, in the superblock and the slot file
//   BlockMap        inode buffer             Allocator    which free blocks a file gets
//   DoubleIndirect  double-indirect buffer   DataPath     split transactions for file data
//   Freelist        freelist buffer          OrphanList   work that recovery must finish
//
// A command is atomic: it is in a commit whole, or not at all. `transact` makes several commands so. A refusal
// changes nothing. If the device or damage stops a change half way, the volume turns read-only, and that change is
// never committed. One thread owns an engine.
#pragma once

#include <functional>
#include <memory>

#include "core/engine/command.h"
#include "core/engine/cycle_counter.h"
#include "core/engine/options.h"
#include "core/format/snapshots.h"
#include "core/volume/volume.h"

namespace hwfs::snapshot {
class Catalog;
}

namespace hwfs::engine {

struct Machine;

struct Usage {
  uint64_t total_blocks = 0;
  uint64_t free_blocks = 0;
  uint64_t usable_blocks = 0;  // The free blocks, not counting the reserve.
  uint64_t file_count = 0;
  uint32_t slot_count = 0;  // No file has a slot from this number up.
  uint32_t protected_files = 0;
};

class Engine : NonCopyable {
 public:
  // On a writable volume, this finishes the rollback, deletions, truncates and removals that a crash cut short.
  explicit Engine(volume::Volume& volume, const Options& options = {});
  // Reads one of the snapshots of an engine that outlives it. Changes give EROFS.
  Engine(Engine& live, SnapshotId snapshot);
  ~Engine();

  // Writes an empty superblock and freelist on a new volume. In posix, the root directory gets these attributes.
  static void format(volume::Volume& volume, const format::Attributes& root);

  Reply execute(const Command& command);

  // Verifies a read as far as it has ended, and returns what it still waits for. It may be deferred too. If its blocks
  // were freed or rewritten meanwhile, it may fail although nothing is wrong, so only a read that waits can tell
  // damage.
  volume::Condition try_to_finish(PendingRead& read);

  // Makes the reservation, or throws ENOSPC, and then runs `commands` in one transaction. Truncate, punch, allocate,
  // remove and attach may commit as they go, so such a command must be the last. `on_accepted` is called between the
  // two.
  void transact(const Reservation& reservation, const std::function<void()>& commands,
                const std::function<void()>* on_accepted = nullptr);

  // A query has taken in so many bytes. Its matcher has one buffer, so it and the device take turns.
  void note_scanned(uint64_t size_bytes);
  // Grows the volume, and its device if need be, in a commit of its own.
  void grow(uint64_t size_bytes);

  // Snapshots: see core/posix/snapshots.h.
  snapshot::Catalog& snapshots() { return *snapshots_; }
  bool has_snapshots() const;
  SnapshotId create_snapshot(std::string_view name, format::Time created);
  void delete_snapshot(SnapshotId id);
  void step_deletion();
  void roll_back(SnapshotId id);

  // Closes this many free blocks to growth, until the next call.
  void set_aside(uint64_t blocks);

  // The volume's cache keeps so much less, until the next call.
  void borrow_cache(uint64_t size_bytes);
  uint64_t cache_bytes() const;

  Usage usage() const;
  // The free blocks, as the next commit will have them. The set follows every change.
  const volume::ExtentSet& free_blocks();
  // A set that gains every block that is allocated, for as long as it is held.
  std::shared_ptr<const volume::ExtentSet> watch_allocations();
  // Rises with every change.
  uint64_t edit_count() const;
  const format::Shape& shape() const;
  const CycleCounter& cycles() const;
  void watch_states(StateWatcher watcher);
  uint64_t command_count(Operation operation) const { return command_counts_[static_cast<size_t>(operation)]; }

 private:
  template <class Work>
  void run_whole(const Work& work);
  Reply dispatch(const Command& command);
  uint64_t change(File& file, const Command& command);
  void finish_interrupted_work();
  void finish_orphans();
  void finish_orphan(SlotNumber number);
  void start_machine(volume::Volume& volume);

  Options options_;
  std::shared_ptr<snapshot::Catalog> snapshots_;
  std::unique_ptr<Machine> machine_;
  std::unique_ptr<Substitute> substitute_;
  std::array<uint64_t, kOperationCount> command_counts_{};
  std::vector<SlotNumber> stalled_orphans_;  // A snapshot left no room to remove them.
  bool in_operation_ = false;
};

}  // namespace hwfs::engine
