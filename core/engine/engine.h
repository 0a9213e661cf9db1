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
#include "core/volume/volume.h"

namespace hwfs::engine {

struct Machine;

struct Usage {
  uint64_t total_blocks = 0;
  uint64_t free_blocks = 0;
  uint64_t usable_blocks = 0;  // The free blocks less the reserve.
  uint64_t file_count = 0;
  uint32_t slot_count = 0;  // No file has a slot from this number up.
};

class Engine {
 public:
  // On a writable volume, this finishes the truncates and removals that a crash cut short.
  explicit Engine(volume::Volume& volume, const Options& options = {});
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  ~Engine();

  // Writes an empty superblock and freelist on a new volume. In posix, the root directory gets these attributes.
  static void format(volume::Volume& volume, const format::Attributes& root);

  Reply execute(const Command& command);

  // Reserves `need`, or throws ENOSPC, and then runs `commands` in one transaction. Truncate, punch, allocate, remove
  // and attach may commit as they go, so such a command must be the last.
  void transact(const Need& need, const std::function<void()>& commands);

  // A query has taken in so many bytes. Its matcher has one buffer, so it and the device take turns.
  void note_scanned(uint64_t size_bytes);
  // Grows the volume, and its device if need be, in a commit of its own.
  void grow(uint64_t size_bytes);

  Usage usage() const;
  // The free blocks, as the next commit will have them.
  std::vector<Run> free_runs();
  const format::Shape& shape() const;
  const CycleCounter& cycles() const;
  void watch_states(StateWatcher watcher);
  uint64_t command_count(Operation operation) const { return command_counts_[static_cast<size_t>(operation)]; }

 private:
  template <class Work>
  void run_whole(const Work& work);
  Reply dispatch(const Command& command);
  uint64_t change(File& file, const Command& command);
  void finish_orphans();

  std::unique_ptr<Machine> machine_;
  std::array<uint64_t, kOperationCount> command_counts_{};
  bool in_operation_ = false;
};

}  // namespace hwfs::engine
