// Owners, permissions and ACLs, and the programs in the hands of an ordinary user.
#include <gmock/gmock.h>

#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

class Users : public RootMountTest {
 protected:
  Users() { mount_options = "allow_other,suid,dev"; }

  static std::string as_nobody(const std::string& script) { return kAsNobody + ("bash -ec " + test::quoted(script)); }

  // Runs the script as nobody, in a namespace where /dev/fuse is open to all, as it is on a desktop. Then root runs
  // `as_root` there.
  static std::string as_desktop_user(const std::string& script, const std::string& as_root = "") {
    const std::string prepare = R"sh(mkdir -p bin nodes home; chown 65534 home
      for program in mkhwfs mount.hwfs fsck.hwfs hwfs; do cp "$(command -v $program)" bin/; done
      mount -t tmpfs tmpfs nodes; mknod -m 666 nodes/fuse c 10 229; mount --bind nodes/fuse /dev/fuse
      export PATH=$PWD/bin:/usr/bin HOME=$PWD/home; cd home; mkdir -p m; chown 65534 m; trap 'umount -l m 2>/dev/null || :' EXIT
      )sh";
    return in_own_namespace(prepare + as_nobody(script) + "\n" + as_root);
  }
};

TEST_F(Users, AnOrdinaryUserFormatsMountsWorksAndChecks) {
  EXPECT_EQ(sh(as_desktop_user(R"sh(mkhwfs -q img 64M; mount.hwfs img m; stat -c %u:%g m
    (umask 333; echo x >m/r); cat m/r; rm -f m/r
    git init -q source; seq 1000 >source/f; git -C source add f; git -C source -c user.name=t -c user.email=t@example.org commit -qm f
    git clone -q source m/clone; git -C m/clone fsck; hwfs umount m; fsck.hwfs -n img >/dev/null)sh")),
            "65534:65534\nx");
}

TEST_F(Users, TheUserWhoMountedAVolumeAndRootMayLookAfterIt) {
  EXPECT_EQ(sh(as_desktop_user("mkhwfs -q img 8M; mount.hwfs img m; hwfs label m mine; hwfs resize m 9M; hwfs label m",
                               "hwfs label m roots; hwfs label m")),
            "Grew m from 8 MiB to 9 MiB\nmine\nroots");
}

TEST_F(Users, SomeoneElsesImageIsUsableWithUidAndGid) {
  make_and_mount();
  sh("echo secret >m/f; chmod 600 m/f; hwfs umount m; chmod 644 img");
  EXPECT_EQ(sh(as_desktop_user("mount.hwfs ../img m -o uid=65534; cat m/f; findmnt -no OPTIONS m | cut -d, -f1")),
            "mount.hwfs: ../img: mounting read-only: cannot write to ../img: Permission denied; get permission from "
            "its owner, or mount it with -o ro\nsecret\nro");
  sh("chmod 600 img");
  expect_refusal(as_desktop_user("mount.hwfs ../img m"), 32, "Permission denied; get permission from its owner");
  sh("chmod 666 img");
  expect_refusal(as_desktop_user("mount.hwfs ../img ../m"), 32, "may not write to the mount point");
  EXPECT_EQ(sh(as_desktop_user(
                "mount.hwfs ../img m -o uid=65534,gid=65534; cat m/f; echo more >>m/f; mkdir m/d; hwfs umount m")),
            "secret");
  mount();
  EXPECT_EQ(sh("stat -c %u m/f m/d"), "0\n65534");
}

TEST_F(Users, AnOrdinaryUsersFlagsHoldOrTheMountIsRefused) {
  EXPECT_EQ(
      sh(as_desktop_user(R"sh(mkhwfs -q img 8M; mount.hwfs img m -o strictatime,nodiratime,iversion,lazytime,noexec
    mkdir m/d; touch -d @5 m/f m/d; cat m/f; ls m/d; test $(stat -c %X m/f) -gt 5; stat -c %X m/d
    findmnt -no OPTIONS m | grep -o noexec; ln -s f m/link; hwfs umount m
    if mount.hwfs img m -o nosymfollow 2>said; then ! cat m/link 2>/dev/null; else grep -q nosymfollow said; ! findmnt m; fi)sh")),
      "5\nnoexec");
}

TEST_F(Users, TheRootBelongsToWhomMkhwfsWasTold) {
  make_and_mount("8M", "--root-owner 12:34");
  EXPECT_EQ(sh("stat -c %u:%g m"), "12:34");
}

TEST_F(Users, EveryChangeByAnotherUserClearsTheSetIdBits) {
  make_and_mount();
  for (const char* change :
       {"echo x >>m/f", "echo x >m/f", "truncate -s 1 m/f", "fallocate -l 9000 m/f", "fallocate -p -l 4096 m/f",
        "dd if=/dev/zero of=m/f bs=4k count=1 oflag=direct conv=notrunc"}) {
    SCOPED_TRACE(change);
    sh("seq 2000 >m/f; chmod 6777 m/f; " + as_nobody(change));
    EXPECT_EQ(sh("stat -c %a m/f"), "777");
    remount();
    EXPECT_EQ(sh("stat -c %a m/f"), "777");
  }
  // The bits come while the file is open, after the kernel has seen that it has none.
  EXPECT_EQ(sh("chown 65534 m/f; " + as_nobody("exec 3>m/f; echo >&3; chmod 4777 m/f; echo >&3; stat -c %a m/f")),
            "777");
  EXPECT_EQ(sh("chmod 6777 m/f; echo x >>m/f; truncate -s 1 m/f; touch m/f; stat -c %a m/f"), "6777");
  EXPECT_EQ(sh("chown 1 m/f; stat -c %a m/f; chmod 4777 m/f; chown : m/f; stat -c %a m/f"), "777\n777");
  EXPECT_EQ(sh("mkdir -m 2777 m/d; chown 1:1 m/d; stat -c %a m/d"), "2777");
}

TEST_F(Users, OnlyAChangeOrTheOwnerClearsTheSetIdBits) {
  make_and_mount();
  EXPECT_EQ(sh("echo x >m/f; chmod 6755 m/f; " + as_nobody("chown : m/f || :") + "; stat -c %a m/f"), "6755");
  EXPECT_EQ(sh("fallocate -l 9000 m/f; fallocate -p -l 4096 m/f; stat -c %a m/f"), "6755");
  EXPECT_EQ(sh("chown 65534 m/f; chmod 6755 m/f; " + as_nobody("chown : m/f") + "; stat -c %a m/f"), "755");
}

TEST_F(Users, OnlyTheGroupLeavesSetgidOnAFileThatItCannotRun) {
  make_and_mount();
  sh("touch m/ours m/theirs; chgrp 65534 m/ours; chmod 2666 m/*; " + as_nobody("echo x | tee -a m/ours m/theirs"));
  EXPECT_EQ(sh("stat -c %a m/ours m/theirs"), "2666\n666");
}

TEST_F(Users, AWriteClearsAFilesCapabilities) {
  make_and_mount();
  EXPECT_EQ(
      sh(R"sh(exec 3>m/f; echo >&3; setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 m/f
    getfattr -m - m/f | grep -c capability; echo >&3; getfattr -m - m/f | wc -l)sh"),
      "1\n0");
}

TEST_F(Users, AclsAreEnforced) {
  make_and_mount();
  sh("echo secret >m/f; chmod 600 m/f");
  expect_refusal(as_nobody("cat m/f"), 1, "Permission denied");
  sh("setfacl -m u:65534:r m/f");
  remount();
  EXPECT_EQ(sh(as_nobody("cat m/f; stat -c %a m/f")), "secret\n640");
  sh("chmod g-r m/f");
  remount();
  expect_refusal(as_nobody("cat m/f"), 1, "Permission denied");
  EXPECT_THAT(sh("getfacl m/f"), HasSubstr("mask::---"));
}

TEST_F(Users, SetIdBitsAreInheritedAndClearedAsOnExt2) {
  make_and_mount();
  sh("mkdir -m 2777 m/shared; chgrp 77 m/shared; install -m 6777 /dev/null m/written; install -m 4755 /dev/null "
     "m/given");
  sh("chown 5 m/given; install -m 2755 -o 65534 -g 77 /dev/null m/listed");
  sh(as_nobody("mkdir m/shared/d; touch m/shared/f; echo x >>m/written; setfacl -m u:5:r m/listed"));
  remount();
  EXPECT_EQ(sh("cd m; stat -c '%a %g' shared/d shared/f written given listed"),
            "2755 77\n644 77\n777 0\n755 0\n755 77");
}

TEST_F(Users, DeviceNodesKeepTheirNumbersAndWork) {
  make_and_mount();
  sh("mknod m/zero c 1 5; mknod m/disk b 4000 1000000");
  remount();
  EXPECT_EQ(sh("stat -c '%F %Hr %Lr' m/disk; head -c 3 m/zero | wc -c"), "block special file 4000 1000000\n3");
}

TEST_F(Users, TrustedAttributesAreListedForRootAlone) {
  make_and_mount();
  sh("touch m/f; setfattr -n trusted.t -v 1 m/f; setfattr -n user.u -v 2 m/f");
  EXPECT_EQ(sh("getfattr -m - m/f | grep -c '^[tu]'; " + as_nobody("getfattr -m - m/f | grep -c '^[tu]'")), "2\n1");
}

}  // namespace
}  // namespace hwfs::test
