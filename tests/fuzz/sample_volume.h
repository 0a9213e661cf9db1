// A small volume with one of every structure, and a user who tries everything on it.
#pragma once

#include "core/format/label.h"
#include "tests/fuzz/memory_device.h"

namespace hwfs::fuzz {

// Every byte of file data is this.
constexpr std::byte kDataByte{'d'};

// A posix one was not unmounted: it has a commit in its journal, and an orphan.
MemoryImage sample_volume(format::Profile profile);
// A posix one with five snapshots, of which one is being deleted.
MemoryImage sample_with_snapshots();

// Checks the volume, mounts it, and reads and changes its files, going on after each refusal. A damaged one is then
// repaired and used again. One that fsck calls clean must work, and stay clean. So must what a rollback leaves.
void use_volume(MemoryImage image);

}  // namespace hwfs::fuzz
