#include <sys/stat.h>

#include "tests/power_cuts/take.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using posix::FileSystem;

constexpr uint64_t kBlockBytes = kKiB;
constexpr uint64_t kScatteredBlocks = 60;
// An inode block holds 240 pointers, so each of these blocks has one to itself.
constexpr uint64_t kScatterBytes = 250 * kBlockBytes;
constexpr int kManyFiles = 240;

SlotNumber find(FileSystem& files, std::string_view name) { return files.lookup(files.root(), name).value().slot; }
SlotNumber create(FileSystem& files, std::string_view name) {
  return files.create(files.root(), name, {.mode = S_IFREG | 0644}).slot;
}
void write(FileSystem& files, SlotNumber slot, uint64_t offset, uint64_t length) {
  files.write(slot, offset, text_bytes(random_bytes(length, offset + length)));
}
void append(FileSystem& files, std::string_view name, uint64_t length) {
  const SlotNumber slot = find(files, name);
  write(files, slot, files.stat(slot).size_bytes, length);
}

void one_file(FileSystem& files) { write(files, create(files, "old"), 0, 20'000); }

void scattered_file(FileSystem& files) {
  const SlotNumber slot = create(files, "old");
  for (uint64_t i = 0; i < kScatteredBlocks; ++i) write(files, slot, i * kScatterBytes, kBlockBytes);
}

void many_files(FileSystem& files) {
  for (int i = 0; i < kManyFiles; ++i) create(files, std::to_string(i));
}

void create_files(Take& take) {
  for (const char* name : {"a", "b"}) {
    take.call([&](FileSystem& files) { create(files, name); });
    take.call([&](FileSystem& files) { append(files, name, 3000); });
    take.call([&](FileSystem& files) { files.set_xattr(find(files, name), "user.name", name); });
    take.sync();
  }
  take.call([](FileSystem& files) { files.create(files.root(), "directory", {.mode = S_IFDIR | 0755}); });
}

void append_to_file(Take& take) {
  for (const uint64_t length : {1, 479, 1024, 30'000}) {
    take.call([&](FileSystem& files) { append(files, "old", length); });
    take.sync();
  }
}

void overwrite(Take& take) {
  for (const uint64_t offset : {0, 700, 11'000}) {
    take.call([&](FileSystem& files) { write(files, find(files, "old"), offset, 4096); });
    take.call([&](FileSystem& files) { write(files, find(files, "old"), offset + 100, 50); });
    take.sync();
  }
}

void rename_over(Take& take) {
  for (const uint64_t length : {15'000, 25'000}) {
    take.call([](FileSystem& files) { create(files, "new"); });
    take.call([&](FileSystem& files) { append(files, "new", length); });
    if (length > 20'000) take.sync();
    take.call([](FileSystem& files) { files.rename(files.root(), "new", files.root(), "old"); });
    take.sync();
  }
}

void rename_with_whiteout(Take& take) {
  take.call([](FileSystem& files) {
    files.rename(files.root(), "old", files.root(), "new", posix::RenameMode::replace, {{.mode = S_IFCHR}});
  });
}

// The first flag changes both labels, and so does unmounting without one.
void protect(Take& take) {
  for (const uint32_t flags : {format::kAppendOnly, 0U}) {
    take.call([&](FileSystem& files) { files.set_flags(find(files, "old"), flags); });
    take.call([](FileSystem& files) { append(files, "old", 3000); });
    take.remount();
  }
}

// The zeroed blocks are then written in place, which must not harm the commit before.
void zero_range(Take& take) {
  take.call(
      [](FileSystem& files) { files.allocate(find(files, "old"), 700, 30'000, false, posix::AllocateMode::zero); });
  take.call([](FileSystem& files) { write(files, find(files, "old"), 2000, 9000); });
}

void unlink_while_open(Take& take) {
  const SlotNumber slot = find(take.stack()->files, "old");
  take.stack()->files.reference(slot);
  take.call([](FileSystem& files) { files.unlink(files.root(), "old"); });
  take.sync();
  take.call([&](FileSystem& files) { write(files, slot, 19'000, 5000); });
  take.sync();
  take.call([&](FileSystem& files) { files.release(slot, 1); });
  take.call([](FileSystem& files) { create(files, "new"); });
  take.call([](FileSystem& files) { append(files, "new", 30'000); });
}

void large_truncate(Take& take) {
  take.call([](FileSystem& files) { files.change(find(files, "old"), {.size_bytes = kScatterBytes + 100}); });
}

void large_unlink(Take& take) {
  take.call([](FileSystem& files) { files.unlink(files.root(), "old"); });
}

void large_punch(Take& take) {
  take.punch(find(take.stack()->files, "old"), 100, (kScatteredBlocks - 2) * kScatterBytes);
}

void large_preallocation(Take& take) {
  take.call([](FileSystem& files) { files.allocate(find(files, "old"), 0, 5 * kMiB, false); });
  take.sync();
  take.call([](FileSystem& files) { write(files, find(files, "old"), 30'000, 5000); });
}

// As a mount does them: other calls, and commits, come between the steps.
void run_in_steps(Take& take, const FileSystem::LongJob& job) {
  take.call([](FileSystem& files) { create(files, "other"); });
  int steps = 0;
  for (bool is_done = false; !is_done; ++steps) {
    take.call([&](FileSystem& /*files*/) { is_done = job(); });
    take.call([](FileSystem& files) { append(files, "other", 1500); });
    take.sync();
  }
  require(steps > 1);
}

void stepped_truncate(Take& take) {
  FileSystem& files = take.stack()->files;
  run_in_steps(take, files.change_in_steps(find(files, "old"), {.size_bytes = 100}));
}

void stepped_removal(Take& take) {
  FileSystem& files = take.stack()->files;
  files.remove_in_steps();
  large_unlink(take);
  run_in_steps(take, [&] {
    files.step_removal();
    return !files.has_removals();
  });
}

// Blocks that are freed cannot be used until their commit, so the volume commits unasked to make room.
void full_volume(Take& take) {
  take.call([](FileSystem& files) { create(files, "filler"); });
  for (int code = 0; code != ENOSPC;) {
    take.call([&](FileSystem& files) {
      if (files.capacity().usable_blocks > 0) return append(files, "filler", 100'000);
      code = code_of([&] { append(files, "filler", 100'000); });
      if (code != 0 && code != ENOSPC) refuse(code);
    });
  }
  take.sync();
  for (uint64_t i = 0; i < 9; ++i) {
    take.call([&](FileSystem& files) { write(files, find(files, "filler"), i * 21'000, 20'000); });
  }
  take.call([](FileSystem& files) { files.unlink(files.root(), "old"); });
  take.call([](FileSystem& files) { append(files, "filler", 20'000); });
}

// Four slots share a block, so each call adds one to the transaction.
void full_journal(Take& take) {
  for (int i = 0; i < kManyFiles; i += 4) {
    take.call([&](FileSystem& files) { files.change(find(files, std::to_string(i)), {.mode = 0600}); });
  }
}

// Each takes one flush, and leaves the blocks of the one before to be carried, and in the end checkpointed.
void small_syncs(Take& take) {
  for (int i = 0; i < 14; ++i) {
    take.call([&](FileSystem& files) { write(files, find(files, std::to_string(i / 2 * 30)), 0, 1500 + i); });
    take.sync();
  }
}

void take_snapshot(Take& take, const char* name) {
  take.call([&](FileSystem& /*files*/) { take.stack()->snapshots.create(name); });
}

// Data that is not yet committed, and blocks that are preallocated, are otherwise written in place.
void snapshot_creation(Take& take) {
  take.call([](FileSystem& files) { files.allocate(find(files, "old"), 20'000, 8000, false); });
  for (const char* name : {"a", "b"}) {
    take.call([&](FileSystem& files) { write(files, find(files, "old"), 18'000, 3000 + *name); });
    take_snapshot(take, name);
    take.call([&](FileSystem& files) { write(files, find(files, "old"), 19'000, 6000 + *name); });
    take.sync();
  }
  take.call([](FileSystem& files) { files.unlink(files.root(), "old"); });
}

// Each snapshot's log takes several steps to merge.
void two_snapshots(Take& take) {
  take_snapshot(take, "a");
  take.call([](FileSystem& files) { create(files, "new"); });
  take.call([](FileSystem& files) { append(files, "new", 5000); });
  take_snapshot(take, "b");
  for (uint64_t i = 0; i < 14; ++i)
    take.call([&](FileSystem& files) { write(files, find(files, "old"), 2 * i * kScatterBytes, 100); });
  take.call([](FileSystem& files) { files.unlink(files.root(), "new"); });
  take.sync();
}

void snapshot_deletion(Take& take) {
  two_snapshots(take);
  take.call([&](FileSystem& /*files*/) { take.stack()->snapshots.start_deletion("b"); });
  run_in_steps(take, [&] { return take.stack()->snapshots.step_deletion(); });
  take.call([&](FileSystem& /*files*/) { take.stack()->snapshots.remove("a"); });
}

void snapshot_rollback(Take& take) {
  two_snapshots(take);
  take.roll_back("a");
}

// The snapshot has an orphan, which the rollback must remove, and a flag that needs a feature of the label.
void snapshot_of_orphan(Take& take) {
  take.call([](FileSystem& files) { create(files, "kept"); });
  take.call([](FileSystem& files) { files.set_flags(find(files, "kept"), format::kImmutable); });
  take.stack()->files.reference(find(take.stack()->files, "old"));
  large_unlink(take);
  take_snapshot(take, "a");
  take.call([](FileSystem& files) { files.set_flags(find(files, "kept"), 0); });
  take.remount();
  take.roll_back("a");
}

void snapshot_and_growth(Take& take) {
  take_snapshot(take, "a");
  take.call([&](FileSystem& /*files*/) { take.stack()->engine.grow(2 * kMiB); });
  take.call([](FileSystem& files) { files.allocate(find(files, "old"), 0, kMiB, false); });
  take.roll_back("a");
}

struct Script {
  std::string_view name;
  void (*prepare)(FileSystem&);
  void (*run)(Take&);
  uint64_t size_bytes = kMiB;
  uint64_t cache_bytes = kMiB;
};

// With this cache, a job of some dozens of blocks is already too large for one commit.
constexpr uint64_t kTinyCacheBytes = 6 * kBlockBytes;

constexpr std::array kScripts = {
    Script{"create", one_file, create_files},
    Script{"append", one_file, append_to_file},
    Script{"overwrite", one_file, overwrite},
    Script{"rename_over", one_file, rename_over},
    Script{"rename_with_whiteout", one_file, rename_with_whiteout},
    Script{"protect", one_file, protect},
    Script{"zero_range", one_file, zero_range},
    Script{"unlink_while_open", one_file, unlink_while_open},
    Script{"large_truncate", scattered_file, large_truncate, kMiB, kTinyCacheBytes},
    Script{"large_unlink", scattered_file, large_unlink, kMiB, kTinyCacheBytes},
    Script{"large_punch", scattered_file, large_punch, kMiB, kTinyCacheBytes},
    Script{"large_preallocation", one_file, large_preallocation, 6 * kMiB + 128 * kKiB, kTinyCacheBytes},
    Script{"stepped_truncate", scattered_file, stepped_truncate},
    Script{"stepped_removal", scattered_file, stepped_removal},
    Script{"full_volume", one_file, full_volume},
    Script{"small_syncs", many_files, small_syncs},
    Script{"full_journal", many_files, full_journal},
    Script{"snapshot_creation", one_file, snapshot_creation},
    Script{"snapshot_deletion", scattered_file, snapshot_deletion},
    Script{"snapshot_rollback", scattered_file, snapshot_rollback, kMiB, 40 * kBlockBytes},
    Script{"snapshot_of_orphan", one_file, snapshot_of_orphan},
    Script{"snapshot_and_growth", one_file, snapshot_and_growth},
};

std::vector<std::string> script_names(bool has_snapshots) {
  std::vector<std::string> names;
  for (const Script& script : kScripts) {
    if (script.name.starts_with("snapshot_") == has_snapshots) names.emplace_back(script.name);
  }
  return names;
}

}  // namespace

std::vector<std::string> short_workload_names() { return script_names(false); }
std::vector<std::string> snapshot_workload_names() { return script_names(true); }

Workload short_workload(std::string_view name) {
  const auto* script = std::ranges::find(kScripts, name, &Script::name);
  require(script != kScripts.end());
  return {std::string(name),
          {.size_bytes = script->size_bytes, .block_bytes = kBlockBytes},
          {.cache_bytes = script->cache_bytes},
          script->prepare,
          script->run};
}

}  // namespace hwfs::test
