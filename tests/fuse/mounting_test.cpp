// Mounting as Linux users do it: mount(8)'s options and helpers, read-only devices, and mounts that outlive an unmount.
#include <gmock/gmock.h>

#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Mounting : public RootMountTest {
 protected:
  // Runs the script in a mount namespace where /sbin has these of our helpers, and `flags` prints those of m.
  static std::string with_helpers(const std::string& names, const std::string& script) {
    const std::string prepare = "for name in " + names + R"sh(; do
        case $name in umount* | hwfs) program=hwfs ;; *) program=mount.hwfs ;; esac
        ln -sf "$(command -v $program)" helpers/$name
      done
      mount -t overlay -o lowerdir=helpers:/usr/sbin overlay /usr/sbin
      trap 'umount -il m 2>/dev/null || :' EXIT
      flags() { findmnt -no VFS-OPTIONS m; }
      )sh";
    return "mkdir -p helpers; " + in_own_namespace(prepare + script);
  }

  static std::string installed(const std::string& script) {
    return with_helpers("mount.hwfs mount.fuse.hwfs umount.fuse.hwfs", script);
  }
};

TEST_F(Mounting, AWriteProtectedDiskMountsReadOnlyAndOtherToolsSaySo) {
  make_and_mount("8M");
  sh("echo kept >m/f; hwfs umount m; cp img before");
  for (const std::string attach :
       {"loop=$(losetup -rf --show img)", "loop=$(losetup -f --show img); blockdev --setro $loop"}) {
    const std::string prepare = attach + R"sh(; trap "blockdev --setrw $loop; losetup -d $loop" EXIT; )sh";
    EXPECT_THAT(
        sh(prepare + "mount.hwfs $loop m; findmnt -no OPTIONS m | cut -d, -f1; cat m/f; hwfs umount m"),
        testing::MatchesRegex(
            ".*mounting read-only: /dev/loop[0-9]+ is write-protected; make it writable, or use a copy\nro\nkept"));
    expect_refusal(prepare + "mkhwfs -F $loop", 1, "write-protected");
    expect_refusal(prepare + "hwfs mkdir $loop d", 1, "write-protected");
    expect_refusal(prepare + "fsck.hwfs -fy $loop", 8, "write-protected");
  }
  sh("cmp img before");
}

TEST_F(Mounting, AnyReadOnlyPartMakesTheMountReadOnly) {
  sh(R"sh(mkdir disk; mount -t tmpfs tmpfs disk; mkhwfs -q disk/img 8M; mkhwfs -q raid0:a+disk/b 16M
    mkhwfs -q ssd:disk/drive 8M; mount -o remount,ro disk)sh");
  const std::string show = "findmnt -no OPTIONS m | cut -d, -f1; hwfs umount m";
  const auto is_read_only = AllOf(HasSubstr("mounting read-only"), testing::EndsWith("\nro"));
  for (const std::string name : {"disk/img", "raid0:a+disk/b", "ssd:disk/drive"})
    EXPECT_THAT(sh(fmt::format("mount.hwfs {} m; {}", name, show)), is_read_only);
  EXPECT_THAT(
      sh(R"sh(nbdkit -r -U "$PWD/socket" file disk/img --run 'mount.hwfs "nbd+unix:///?socket=$unixsocket" m && )sh" +
         show + "'"),
      is_read_only);
}

TEST_F(Mounting, EveryGenericOptionIsTaken) {
  sh(R"sh(mkhwfs -q img 8M
    for option in async atime noatime auto noauto defaults dev nodev diratime nodiratime dirsync exec noexec group nogroup \
      iversion noiversion mand nomand _netdev nofail relatime norelatime strictatime nostrictatime lazytime nolazytime \
      suid nosuid silent loud owner noowner ro rw sync user user=me nouser users nousers X-mount.mkdir=0700 x-a.b symfollow \
      nosymfollow shared rprivate slave unbindable uhelper=udisks2 nonempty kernel_cache 'x-note="a,b"' \
      'context="system_u:object_r:tmp_t:s0:c1,c2"'; do mount.hwfs img m -f -o "$option"; done)sh");
  expect_refusal("mount.hwfs img m -o 'context=\"a,ro'", 1, "closing quote");
  EXPECT_EQ(sh(R"sh(mount.hwfs img m -o 'mand,iversion,lazytime,sync,strictatime,nodiratime,unbindable,fsname="a,b"'
    findmnt -rno SOURCE,VFS-OPTIONS,PROPAGATION m; findmnt -no FS-OPTIONS m | cut -d, -f1-3)sh"),
            "a,b rw,nosuid,nodev,nodiratime private,unbindable\nrw,sync,lazytime");
}

TEST_F(Mounting, NosymfollowHoldsInEveryCopyOfTheMountAndAcrossRemounts) {
  sh(R"sh(mkhwfs -q img 8M; mkdir top peer; mount -t tmpfs --make-shared tmpfs top; mkdir top/m; mount --bind top peer
    mount.hwfs img top/m -o nosymfollow; echo x >top/m/f; ln -s f top/m/link)sh");
  expect_refusal("cat peer/m/link", 1, "Too many levels");
  expect_refusal("mount.hwfs img top/m -o remount,ro; cat top/m/link", 1, "Too many levels");
  EXPECT_EQ(sh("mount.hwfs img top/m -o remount,symfollow; cat top/m/link; hwfs umount top/m"), "x");
  expect_refusal(
      "mount.hwfs img m -o nosymfollow,auto_unmount || exit; cat m/link 2>/dev/null || echo nosymfollow; exit 32", 32,
      "nosymfollow");
}

TEST_F(Mounting, MountChangesJustTheFlagsThatItIsToldTo) {
  EXPECT_EQ(
      sh(installed(R"sh(mkhwfs -q img 8M; mount -t hwfs -o nosymfollow,noexec,nodev,relatime,nodiratime img m; flags
    mount -o remount,ro m; flags; mount -o remount,rw,exec,symfollow,noatime m; flags; umount m)sh")),
      "rw,nodev,noexec,nodiratime,relatime,nosymfollow\n"
      "ro,nodev,noexec,nodiratime,relatime,nosymfollow\n"
      "rw,nodev,noatime,nodiratime");
}

TEST_F(Mounting, ItWorksAsAHelperOfMountFuse) {
  sh("mkhwfs -q img 8M; truncate -s 0 fstab");
  for (const std::string command :
       {"mount -t fuse.hwfs img m", "mount -t fuse hwfs#img m -o nonempty,max_read=8192",
        "mount.fuse3 mount.hwfs#img m -o subtype=other,fsname=name", "mount.fuse3 mount.hwfs#img m -o drop_privileges",
        "mount -t fuse.hwfs -o drop_privileges img m",
        "echo \"hwfs#$PWD/img $PWD/m fuse defaults,nofail 0 0\" >fstab; mount -T fstab -a"}) {
    SCOPED_TRACE(command);
    sh(with_helpers("hwfs", command + "; seq 9000 >m/f; dd if=m/f iflag=direct bs=64k status=none | cmp - <(seq 9000)"
                                      "; hwfs umount m; flock -n img true"));
  }
}

TEST_F(Mounting, OurOwnHelperDropsPrivilegesToo) {
  EXPECT_EQ(sh(installed(R"sh(mkdir bin; cp "$(command -v mount.hwfs)" bin/; ln -sf "$PWD/bin/mount.hwfs" helpers/
    mkhwfs -q a,b 8M; chown 65534 a,b; mount -t fuse.hwfs -o setuid=nobody,drop_privileges,allow_other,nodev a,b m
    pid=$(getfattr --only-values -n system.hwfs.status m | grep -oE '[0-9]+' | head -n 1)
    awk '/^(Uid|CapEff)/ { print $2 }' /proc/$pid/status; findmnt -rno SOURCE,FSTYPE,VFS-OPTIONS m; umount m)sh")),
            "65534\n0000000000000000\n" + path("a,b") + " fuse.hwfs rw,nodev,noatime");
}

TEST_F(Mounting, TheDaemonKeepsNoInheritedDescriptor) {
  sh("mkhwfs -q img 8M");
  for (const std::string option : {"rw", "auto_unmount"}) {
    sh("timeout 60 bash -c 'yes | mount.hwfs /dev/fd/5 m -o " + option + " 3>&1 200>&1 5<img | cat'; touch m/f");
    unmount_and_check();
  }
}

TEST_F(Mounting, UnmountSaysWhereTheMountLivesOn) {
  make_and_mount("8M");
  expect_refusal("mkdir bound; mount --bind m bound; hwfs umount m", 1, "also mounted on " + path("bound"));
  sh("hwfs umount bound; flock -n img true");
  const Outcome outcome = run(installed(R"sh(mount -t hwfs img m; mkfifo ready
    mount --bind m bound; umount bound
    unshare -m bash -c 'echo >ready; exec sleep 600' & read <ready; trap "kill $!" EXIT
    umount m 2>said || echo $?; grep -o "mount namespace of process $! " said | cut -d' ' -f1-2
    fsck.hwfs -n img 2>&1 | grep -oE 'in use by process [0-9]+ .mount.hwfs.' | cut -d' ' -f6
    umount -N $! "$PWD/m"; flock -w 60 img true)sh"));
  EXPECT_EQ(outcome.output, "1\nmount namespace\n(mount.hwfs)");
  EXPECT_EQ(outcome.status, 0);
}

TEST_F(Mounting, BusyNamesTheCause) {
  make_and_mount("8M");
  expect_refusal("cd m; hwfs umount \"$PWD\" || exit", 1, "(bash)");
  expect_refusal("exec 3>m/f; mount.hwfs img m -o remount,ro 3>&- || exit", 32, "(bash)");
  expect_refusal("mkdir m/d; mount -t tmpfs tmpfs m/d; hwfs umount m", 1, path("m/d") + " is mounted inside it");
}

TEST_F(Mounting, AMountThatRacesAnUnmountWaits) {
  EXPECT_EQ(sh(installed(R"sh(mkhwfs -q img 64M; mount -t hwfs img m
    for delay in 0 0 0 0.01 0.2; do
      head -c 4M /dev/zero >m/f; (sleep $delay; umount m) & mount -t hwfs img m; wait $!; findmnt -n m | wc -l
    done | uniq; umount m)sh")),
            "1");
}

TEST_F(Mounting, AFailedVolumeShowsAsReadOnlyOnceItsWritersHaveGone) {
  device = "disk/img";
  sh("mkdir disk; mount -t tmpfs -o size=8M tmpfs disk");
  mount_options = "noexec";
  make_and_mount("1G");
  EXPECT_EQ(sh(R"sh(exec 3>m/open; ! cat /dev/zero >m/big 2>/dev/null; ls m; exec 3>&-
    state() { grep " $PWD/m " /proc/mounts | cut -d' ' -f4 | cut -d, -f1-4; }
    for try in $(seq 3000); do [[ $(state) == ro* ]] && break; sleep 0.01; done; state)sh"),
            "big\nopen\nro,nosuid,nodev,noexec");
  expect_refusal("sync m", 1, "Input/output error");
  expect_refusal("mount.hwfs disk/img m -o remount,rw", 32, "mount it again");
  expect_refusal("hwfs umount m", 1, "the disk under it is full");
}

class Remounting : public RootMountTest {
 protected:
  // Whether reading the file, or listing the directory, sets its access time.
  bool is_access_noted(const std::string& read, const std::string& name, const std::string& change = ":") {
    return sh(fmt::format("touch -d @5 m/{0}; {1}; {2} >/dev/null; stat -c %X m/{0}", name, change, read)) != "5";
  }
};

TEST_F(Remounting, ReadOnlyLeavesTheVolumeCleanAndUntouchedUntilItResumes) {
  mount_options = "strictatime";
  for (const std::string profile : {"posix", "classic"}) {
    for (const std::string remount : {"mount.hwfs img m -o remount,", "mount -i m -o remount,"}) {
      SCOPED_TRACE(fmt::format("{}: {}", profile, remount));
      make_and_mount("8M", "-F -T " + profile);
      sh("echo one >m/f; seq 9000 >m/gone; rm m/gone; " + remount + "ro; cat m/f; ls m");
      sh("for try in $(seq 3000); do cp img copy; hwfs info copy --json | grep -q '\"clean\"' && break; sleep 0.01; "
         "done");
      EXPECT_THAT(sh("cat m/f; ls m; sync m; cmp img copy; hwfs info copy --json"), HasSubstr("\"clean\""));
      EXPECT_EQ(sh("fsck.hwfs -n copy >/dev/null; hwfs cat copy f"), "one");
      EXPECT_THAT(sh(remount + "rw; echo two >>m/f; sync m; cp img copy; hwfs info copy --json"),
                  Not(HasSubstr("\"clean\"")));
      EXPECT_EQ(sh("hwfs cat copy f"), "one\ntwo");
      sh("mount.hwfs img m -o remount,ro; cp img copy; hwfs umount m; cmp img copy; fsck.hwfs -n img");
    }
  }
}

TEST_F(Remounting, ARemountInAnotherNamespaceIsFollowed) {
  make_and_mount("8M");
  EXPECT_THAT(sh("touch m/f; unshare -m mount.hwfs img m -o remount,ro; cp img copy; hwfs info copy --json"),
              HasSubstr("\"clean\""));
  sh("unshare -m mount -i -o remount,rw m; touch m/g");
  unmount_and_check();
}

TEST_F(Remounting, AccessTimesFollowTheFlags) {
  make_and_mount("8M");
  sh("echo x >m/f; mkdir m/d bound");
  EXPECT_FALSE(is_access_noted("cat m/f", "f"));
  EXPECT_TRUE(is_access_noted("cat m/f", "f", "mount.hwfs img m -o remount,relatime"));
  EXPECT_FALSE(is_access_noted("ls m/d", "d", "mount -i -o remount,nodiratime m"));
  EXPECT_TRUE(is_access_noted("ls m/d", "d", "mount.hwfs img m -o remount,diratime; touch m/d/new; touch -d @5 m/d"));
  EXPECT_FALSE(is_access_noted("cat m/f", "f", "mount -i -o remount,noatime m"));
  sh("mount.hwfs img m -o remount,strictatime");
  EXPECT_FALSE(is_access_noted("cat m/f", "f", "mount -o remount,bind,ro m"));
}

}  // namespace
}  // namespace hwfs::test
