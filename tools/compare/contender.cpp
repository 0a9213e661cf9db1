#include "tools/compare/contender.h"

namespace hwfs::compare {
namespace {

// "-T default" gives a small image the same layout as a large one.
std::string mke2fs(const std::string& options) {
  return "mke2fs -q -F -b 4096 -T default -E nodiscard,root_owner " + options + R"( "$IMAGE")";
}

}  // namespace

// Peers get the options that suit them best: no access times, no work in the background, and large writes.
std::vector<Contender> built_in_contenders() {
  return {
      {.name = std::string(kHwfs),
       .format_command = R"("$HWFS_BIN/mkhwfs" -q -F "$IMAGE")",
       .mount_command = R"("$HWFS_BIN/mount.hwfs" "$IMAGE" "$DIR")",
       .programs = {"mkhwfs", "mount.hwfs", "hwfs"}},
      {.name = std::string(kBaseline),
       .format_command = mke2fs("-t ext2"),
       .mount_command = R"(mount -t ext2 -o noatime "$IMAGE" "$DIR")",
       .programs = {"mke2fs", "mount"},
       .needs_root = true},
      {.name = "ext4",
       .format_command = mke2fs("-t ext4"),
       .mount_command = R"(mount -t ext4 -o noatime,noinit_itable "$IMAGE" "$DIR")",
       .programs = {"mke2fs", "mount"},
       .needs_root = true},
      // Discards would punch holes in the preallocated image.
      {.name = "btrfs",
       .format_command = R"(mkfs.btrfs -q -f --nodiscard "$IMAGE")",
       .mount_command = R"(mount -t btrfs -o noatime,nodiscard "$IMAGE" "$DIR")",
       .programs = {"mkfs.btrfs", "mount"},
       .needs_root = true},
      // fuse2fs cannot write a journal, nor take an image whose path has a comma. With libfuse 3, large writes are
      // always on, and asking for them is an error.
      {.name = "fuse2fs",
       .format_command = mke2fs("-t ext4 -O ^has_journal"),
       .mount_command = R"(cd "${IMAGE%/*}" && { fuse2fs image "$DIR" -o big_writes || fuse2fs image "$DIR"; })",
       .programs = {"mke2fs", "fuse2fs"}},
      {.name = "ntfs-3g",
       .format_command = R"(mkntfs -q -F -f "$IMAGE")",
       .mount_command = R"(ntfs-3g -o noatime,big_writes "$IMAGE" "$DIR")",
       .programs = {"mkntfs", "ntfs-3g"}},
  };
}

}  // namespace hwfs::compare
