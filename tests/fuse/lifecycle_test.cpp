// Mounting, unmounting, and the ways that a daemon can end.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/mman.h>

#include <csignal>

#include "device/base/descriptor.h"
#include "tests/support/forge.h"
#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;
using Lifecycle = MountTest;

TEST_F(Lifecycle, FsckRightAfterUmountWaitsForTheDaemon) {
  make_and_mount("256M");
  EXPECT_THAT(sh("head -c 100M /dev/zero >m/big; fusermount3 -u m; fsck.hwfs -n img"),
              testing::StartsWith("img: clean, 1 files"));
}

TEST_F(Lifecycle, AStopSignalSavesWrittenAndMappedPages) {
  sh("mkhwfs -q img 64M");
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) {
    mount();
    const std::string text = "signal " + std::to_string(signal);
    const Descriptor written(open(path("m/written").c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0644));
    ASSERT_EQ(written.write_at(0, text_bytes(text)), 0);
    sh("rm -f m/mapped; truncate -s 1M m/mapped");
    void* memory =
        mmap(nullptr, kMiB, PROT_WRITE, MAP_SHARED, Descriptor(open(path("m/mapped").c_str(), O_RDWR)).get(), 0);
    ASSERT_NE(memory, MAP_FAILED);
    text.copy(static_cast<char*>(memory) + 500'000, text.size());
    stop_daemon(signal);
    munmap(memory, kMiB);

    EXPECT_THAT(sh("hwfs info img"), HasSubstr("clean"));
    mount();
    EXPECT_EQ(read_file(path("m/written")), text);
    EXPECT_EQ(read_file(path("m/mapped")).substr(500'000, text.size()), text);
    unmount_and_check();
  }
}

TEST_F(Lifecycle, ADaemonThatStopsLeavesAnotherVolumeOnItsMountPoint) {
  make_and_mount();
  const pid_t first = daemon_pid();
  EXPECT_EQ(
      sh(fmt::format(R"sh(exec 3>m/open; fusermount3 -uz m; mkhwfs -q other 8M; mount.hwfs other m 3>&-; echo other >m/f
    kill {}; fsck.hwfs -n img >/dev/null; cat m/f)sh",
                     first)),
      "other");
}

TEST_F(Lifecycle, ReadersChangeNoByteOfAVolumeWhoseDaemonDied) {
  make_and_mount();
  sh("echo synced >m/f; sync m/f");
  stop_daemon(SIGKILL);
  expect_refusal("mount.hwfs img m", 32, "hwfs umount");
  EXPECT_THAT(sh("hwfs umount m/"), HasSubstr("had died"));
  sh("cp img before; fsck.hwfs -n img; hwfs info img; mount.hwfs img m -o ro");
  EXPECT_EQ(sh("cat m/f"), "synced");
  expect_refusal("touch m/g", 1, "Read-only");
  sh("hwfs umount m; cmp img before");
}

TEST_F(Lifecycle, TheTimerCommitsWithoutBeingAsked) {
  mount_options = "commit=1";
  make_and_mount();
  const uint64_t flushes = status_number("flushes");
  sh("echo unsynced >m/f");
  await_status("flushes", flushes + 2, 20);
  stop_daemon(SIGKILL);
  remount();
  EXPECT_EQ(sh("cat m/f"), "unsynced");
}

TEST_F(Lifecycle, AnImageMayHaveAnyNameAndARelativePath) {
  device = "a,b c\\.img";
  make_and_mount();
  sh("echo x >m/f");
  remount();
  EXPECT_EQ(sh("cat m/f; findmnt -n -o SOURCE m"), "x\n" + path(device));
}

TEST_F(Lifecycle, ARamDiskIsFormattedWhenMounted) {
  EXPECT_EQ(sh("mount.hwfs ram:32M m; echo x >m/f; cat m/f; hwfs umount m; ls m"), "x");
}

TEST_F(Lifecycle, AMountThatCannotWorkSaysWhyAndChangesNothing) {
  sh("mkhwfs -q img 8M; cp img before; mke2fs -q -t ext2 ext2 8M; cp img short; truncate -s -8K short");
  expect_refusal("mount.hwfs img missing", 32, "does not exist");
  expect_refusal("mount.hwfs img before", 32, "not a directory");
  expect_refusal("mount.hwfs ext2 m", 32, "ext2 file system");
  expect_refusal("mount.hwfs short m", 32, "too short");
  expect_refusal("mount.hwfs img m -o frobnicate", 1, "'frobnicate' is not a mount option");
  expect_refusal("mount.hwfs img m -o uid=me", 1, "whole number");
  expect_refusal("mount.hwfs img m -o cache=1", 1, "too small");
  expect_refusal("mount.hwfs img", 1, "DIR");
  expect_refusal("flock img mount.hwfs img m", 32, "in use");
  expect_refusal("hwfs umount m", 1, "nothing is mounted");
  EXPECT_EQ(sh("mount.hwfs img m -sf -o frobnicate; cmp img before; findmnt m || echo unmounted"), "unmounted");
  EXPECT_THAT(sh("mount.hwfs --version; mount.hwfs --help"), HasSubstr("Example:"));
}

TEST_F(Lifecycle, AMountedVolumeIsLeftAlone) {
  make_and_mount();
  expect_refusal("mkdir n; mount.hwfs img n", 32, "already mounted on " + path("m"));
  expect_refusal("fsck.hwfs -n img", 8, "already mounted");
  expect_refusal("fsck.hwfs -fy img", 8, "already mounted");
  expect_refusal("mkhwfs -F img", 1, "already mounted");
  expect_refusal("exec 3>m/open; hwfs umount m", 1, "busy");
}

TEST_F(Lifecycle, UnknownFeaturesMountAsFarAsTheyAllow) {
  sh("mkhwfs -q img 8M");
  forge_label(path("img"), [](format::Label& label) { label.compatible_features = 1; });
  sh("mount.hwfs img m; echo x >m/f; hwfs umount m");
  forge_label(path("img"), [](format::Label& label) { label.read_only_features = 1U << 31; });
  EXPECT_THAT(sh("cp img before; mount.hwfs img m"), HasSubstr("mounting read-only"));
  EXPECT_EQ(sh("cat m/f; findmnt -n -o OPTIONS m | cut -d, -f1; hwfs umount m; cmp img before"), "x\nro");
}

TEST_F(Lifecycle, ABadBlockGivesAnErrorAndALogLine) {
  make_and_mount();
  sh("(seq 20000; echo NEEDLE; seq 20000) >m/bad; echo good >m/good; hwfs umount m");
  sh("printf n | dd of=img bs=1 conv=notrunc seek=$(grep -abo NEEDLE img | cut -d: -f1)");
  sh("mount.hwfs img m -o foreground 2>log & for try in $(seq 3000); do test -e m/good && break; sleep 0.01; done");
  expect_refusal("cat m/bad >/dev/null", 1, "Input/output error");
  EXPECT_EQ(sh("cat m/good; head -n 1 m/bad; tail -n 1 m/bad"), "good\n1\n20000");
  EXPECT_THAT(read_file(path("log")), HasSubstr("fails its checksum"));
  expect_refusal("hwfs umount m", 1, "met an error");
  EXPECT_THAT(run("fsck.hwfs -n img").output, HasSubstr("/bad: bytes 106496 to 110591"));
}

TEST_F(RootMountTest, WhenTheDiskUnderASparseImageFillsTheLastCommitStaysWhole) {
  device = "disk/img";
  sh("mkdir disk; mount -t tmpfs -o size=8M tmpfs disk; head -c 2M /dev/urandom >source");
  make_and_mount("1G");
  sh("cp source m/synced; sync m/synced");
  EXPECT_NE(run("cat /dev/zero >m/big").status, 0);
  expect_refusal("touch m/more", 1, "Read-only");
  sh("cmp source m/synced");
  expect_refusal("hwfs umount m", 1, "the disk under it is full");
  sh("fsck.hwfs -n disk/img; mount.hwfs disk/img m; cmp source m/synced");
}

TEST_F(RootMountTest, ABlockDeviceWorksAndIsNotShared) {
  EXPECT_THAT(
      sh(R"sh(truncate -s 32M backing; loop=$(losetup -f --show backing); trap "losetup -d $loop" EXIT
    mke2fs -q $loop; mount $loop m; mkhwfs -F $loop || true; umount m
    mkhwfs -qF $loop; mount.hwfs $loop m -o discard; echo x >m/f; mkhwfs -F backing || true
    head -c 20M /dev/zero >m/big; sync m; rm m/big; hwfs umount m; fsck.hwfs -n $loop; test $(du -m backing | cut -f1) -lt 10)sh"),
      testing::AllOf(HasSubstr("in use by the kernel"), HasSubstr("backing is in use"), HasSubstr("clean, 1 files")));
}

TEST_F(RootMountTest, MountFindsTheHelperAndPassesItsOwnOptions) {
  EXPECT_EQ(sh(R"sh(mkhwfs -q img 8M; mkdir helpers; ln -s "$(command -v mount.hwfs)" helpers/
    unshare -m bash -ec 'mount -t overlay -o lowerdir=helpers:/usr/sbin overlay /usr/sbin
      mount -t hwfs -o nofail,_netdev,user,relatime img m; findmnt -n -o FSTYPE m; umount m'; fsck.hwfs -n img >/dev/null)sh"),
            "fuse.hwfs");
}

TEST_F(RootMountTest, AMissingFuseDeviceIsNamed) {
  expect_refusal("mkhwfs -q img 8M; unshare -m bash -ec 'mount -t tmpfs tmpfs /dev; mount.hwfs img m'", 32,
                 "no usable FUSE device");
}

}  // namespace
}  // namespace hwfs::test
