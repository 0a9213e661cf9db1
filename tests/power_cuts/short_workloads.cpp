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

void unlink_while_open(Take& take) {
  const SlotNumber slot = find(take.stack()->files, "old");
  take.stack()->files.hold(slot);
  take.call([](FileSystem& files) { files.unlink(files.root(), "old"); });
  take.sync();
  take.call([&](FileSystem& files) { write(files, slot, 19'000, 5000); });
  take.sync();
  take.call([&](FileSystem& files) { files.let_go(slot, 1); });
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
    Script{"unlink_while_open", one_file, unlink_while_open},
    Script{"large_truncate", scattered_file, large_truncate, kMiB, kTinyCacheBytes},
    Script{"large_unlink", scattered_file, large_unlink, kMiB, kTinyCacheBytes},
    Script{"large_punch", scattered_file, large_punch, kMiB, kTinyCacheBytes},
    Script{"large_preallocation", one_file, large_preallocation, 6 * kMiB + 128 * kKiB, kTinyCacheBytes},
    Script{"full_volume", one_file, full_volume},
    Script{"full_journal", many_files, full_journal},
};

}  // namespace

std::vector<std::string> short_workload_names() {
  std::vector<std::string> names(kScripts.size());
  std::ranges::transform(kScripts, names.begin(), &Script::name);
  return names;
}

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
