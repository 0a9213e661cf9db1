// Calls beyond POSIX that Linux programs rely on.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <csignal>

#include "device/base/descriptor.h"
#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;
using LinuxCalls = MountTest;
using RootLinuxCalls = RootMountTest;

TEST_F(LinuxCalls, ATemporaryFileGetsANameOrVanishes) {
  for (const char* profile : {"-F -T posix", "-F -T classic"}) {
    make_and_mount("16M", profile);
    for (const bool is_kept : {false, true}) {
      const Descriptor file(open(path("m").c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0644));
      ASSERT_TRUE(file) << errno_text(errno);
      ASSERT_EQ(file.write_at(0, text_bytes("unnamed")), 0);
      const std::string self = fmt::format("/proc/{}/fd/{}", getpid(), file.get());
      EXPECT_EQ(sh("ls -A m; stat -Lc %h " + self), "0");
      if (is_kept) sh("ln -L " + self + " m/named");
    }
    remount();
    EXPECT_EQ(sh("ls -A m; stat -c %h m/named; cat m/named; rm m/named"), "named\n1\nunnamed");
    unmount_and_check();
    EXPECT_THAT(sh("hwfs info img --json"), HasSubstr("\"files\": 0"));
  }
}

TEST_F(LinuxCalls, AZeroedRangeReadsAsZerosAndStaysAllocated) {
  make_and_mount();
  sh("head -c 300000 /dev/urandom >m/f; cp m/f expected");
  const uint64_t blocks = std::stoull(sh("stat -c %b m/f"));
  sh("fallocate -z -o 1000 -l 100000 m/f; fallocate -z -n -o 290000 -l 1M m/f");
  sh("dd if=/dev/zero of=expected bs=1000 seek=1 count=100 conv=notrunc; truncate -s 290000 expected");
  sh("truncate -s 300000 expected; cmp m/f expected");
  remount();
  EXPECT_GE(std::stoull(sh("cmp m/f expected; stat -c %b m/f")), blocks + 2000);
  EXPECT_EQ(sh("fallocate -z -o 2M -l 1 m/f; stat -c %s m/f"), "2097153");
}

TEST_F(LinuxCalls, ZeroingOnAFullVolumeWorksOrChangesNothing) {
  make_and_mount("16M");
  sh("head -c 4M /dev/urandom | tee expected >m/f; ! cat /dev/zero >m/filler; sync m");
  expect_refusal("fallocate -z -l 5M m/f", 1, "No space left");
  sh("cmp m/f expected; fallocate -z -l 4M m/f; cmp -n 4M m/f /dev/zero; dd if=expected of=m/f bs=1M conv=notrunc");
  remount();
  sh("cmp m/f expected");
}

TEST_F(LinuxCalls, AllThatDfCallsAvailableCanBePreallocated) {
  for (const char* flags : {"-F -b 1K", "-F -b 4K", "-F -b 64K"}) {
    make_and_mount("3G", flags);
    sh("fallocate -l $(df -B1 --output=avail m | tail -1) m/f");
    EXPECT_LT(std::stoi(sh("stat -f -c %a m")), 100) << flags;
    unmount_and_check();
  }
}

TEST_F(LinuxCalls, TheBirthTimeStays) {
  make_and_mount();
  const std::string born = sh(": >m/f; stat -c %.9Y m/f");
  sh("echo x >>m/f; touch -d 2001-01-01 m/f; mv m/f m/g");
  EXPECT_EQ(sh("stat -c %.9W m/g"), born);
  remount();
  EXPECT_EQ(sh("stat -c '%.9W %s %F' m/g"), born + " 2 regular file");
  EXPECT_EQ(sh("stat -c '%W %a' m/.hwfs-command"), "0 666");
}

TEST_F(LinuxCalls, FstrimGivesBackTheFreeSpaceOfItsRange) {
  make_and_mount();
  const auto image_mib = [&] { return std::stoi(sh("du -m img | cut -f1")); };
  sh("head -c 1M /dev/urandom | tee expected >m/kept; head -c 32M /dev/urandom >m/f; sync m");
  remove_and_free("m/f");
  const int full_mib = image_mib();
  EXPECT_THAT(sh("fstrim -v -m 1M -o 8M -l 8M m"), HasSubstr("(8388608 bytes)"));
  EXPECT_NEAR(image_mib(), full_mib - 8, 1);
  expect_refusal("fstrim -o 1T m", 1, "Invalid argument");
  sh("fstrim m");
  EXPECT_LE(image_mib(), 3);
  remount();
  sh("cmp m/kept expected");
}

TEST_F(LinuxCalls, AQuietMountCommitsSinceSyncNeverReachesIt) {
  mount_options = "commit=3600";
  make_and_mount();
  const uint64_t flushes = status_number("flushes");
  sh("echo x >m/f; sync -f m");
  // Requests that change nothing must not put the commit off.
  await_status("flushes", flushes + 2, 60);
  stop_daemon(SIGKILL);
  sh("hwfs umount m");
  mount();
  EXPECT_EQ(sh("cat m/f"), "x");
}

TEST_F(RootLinuxCalls, ChattrIsStoredAndEnforced) {
  mount_options = "allow_other";
  make_and_mount();
  sh("echo one | tee m/log >m/sealed; chmod 4666 m/log; chown 65534 m/sealed; chattr +a m/log; chattr +id m/sealed");
  remount();
  EXPECT_EQ(sh("lsattr m/log m/sealed | tr -d -"), "a m/log\nid m/sealed");
  for (const char* change : {"echo x >m/log", "echo x 1<>m/log", "truncate -s 0 m/log", "rm -f m/log",
                             "echo x >>m/sealed", "touch m/sealed", "mv m/sealed m/moved", "chmod 0 m/sealed"}) {
    expect_refusal(change, 1, "Operation not permitted");
  }
  expect_refusal(std::string(kAsNobody) + "chattr -i m/sealed", 1, "Operation not permitted");
  expect_refusal("chattr +C m/log", 1, "Operation not supported");
  sh(std::string(kAsNobody) + "sh -c 'echo two >>m/log'");
  {
    const Descriptor log(open(path("m/log").c_str(), O_WRONLY | O_APPEND | O_CLOEXEC));
    fcntl(log.get(), F_SETFL, 0);
    EXPECT_EQ(log.write_at(0, text_bytes("bad")), EPERM);
  }
  EXPECT_EQ(sh("stat -c %a m/log; cat m/log m/sealed"), "666\none\ntwo\none");
  {
    const Descriptor log(open(path("m/log").c_str(), O_RDWR | O_APPEND | O_CLOEXEC));
    EXPECT_EQ(mmap(nullptr, 4, PROT_WRITE, MAP_SHARED, log.get(), 0), MAP_FAILED);
    EXPECT_EQ(log.write_at(8, text_bytes("three")), 0);
  }
  EXPECT_EQ(sh("cat m/log"), "one\ntwo\nthree");
  unmount_and_check();
  expect_refusal("hwfs rm img /sealed", 1, "immutable");
  mount();
  sh("chattr -ai m/log m/sealed; rm m/log m/sealed");
  unmount_and_check();
}

TEST_F(RootLinuxCalls, ItServesAsTheUpperDirectoryOfAnOverlay) {
  make_and_mount();
  sh("mkdir -p lower/d/e merged m/upper m/work; echo a >lower/a; echo b >lower/b; echo c >lower/d/c");
  const auto in_overlay = [&](const std::string& script) {
    return sh(
        in_own_namespace("mount -t overlay overlay -o lowerdir=lower,upperdir=m/upper,workdir=m/work,index=on merged\n"
                         "cd merged; " +
                         script));
  };
  in_overlay("echo more >>a; mv a moved; rm b; rm -r d; mkdir d; touch d/new");
  remount();
  EXPECT_EQ(sh("stat -c '%F %t:%T' m/upper/a"), "character special file 0:0");
  EXPECT_EQ(in_overlay("find . | sort | xargs; cat moved"), ". ./d ./d/new ./moved\na\nmore");
}

class FileHandles : public RootMountTest {
 protected:
  ByteVector handle_of(const std::string& name) {
    ByteVector bytes(sizeof(file_handle) + MAX_HANDLE_SZ);
    auto* handle = reinterpret_cast<file_handle*>(bytes.data());
    handle->handle_bytes = MAX_HANDLE_SZ;
    int mount_id = 0;
    if (name_to_handle_at(AT_FDCWD, path(name).c_str(), handle, &mount_id, 0) != 0) refuse(errno);
    return bytes;
  }

  // What the script prints, given the open file as $f; or else the error.
  std::string use(ByteVector handle, const std::string& script) {
    const Descriptor root(open(path("m").c_str(), O_RDONLY | O_CLOEXEC));
    const Descriptor file(open_by_handle_at(root.get(), reinterpret_cast<file_handle*>(handle.data()), O_CLOEXEC));
    return file ? sh(fmt::format("f=/proc/{}/fd/{}; {}", getpid(), file.get(), script)) : errno_text(errno);
  }
};

TEST_F(FileHandles, OutliveAMountButNotTheirFile) {
  make_and_mount();
  sh("mkdir -p m/a/b; echo kept >m/a/b/f; touch m/gone m/reused m/vacated");
  const std::vector handles = {handle_of("m"),      handle_of("m/a/b"),    handle_of("m/a/b/f"),
                               handle_of("m/gone"), handle_of("m/reused"), handle_of("m/vacated")};
  remove_and_free("m/reused");
  sh("mv m/a m/moved; touch m/new");
  remove_and_free("m/vacated");
  sh("setfattr -n user.a m/new; rm m/gone");
  remount();
  EXPECT_EQ(use(handles[2], "cat $f"), "kept");
  EXPECT_EQ(use(handles[1], "readlink $f; ls $f/"), path("m/moved/b") + "\nf");
  EXPECT_EQ(use(handles[0], "readlink $f"), path("m"));
  for (size_t i = 3; i < handles.size(); ++i) EXPECT_EQ(use(handles[i], "true"), errno_text(ESTALE)) << i;
  unmount_and_check();
}

TEST_F(RootLinuxCalls, AllowRootKeepsOthersOutOfAllThatIsCached) {
  mount_options = "allow_root";
  make_and_mount();
  sh("mkdir m/d; echo x >m/d/f; ln -s f m/d/l; ls -lR m; cat m/d/l");
  for (const char* look : {"ls m", "ls m/d", "stat m/d/f", "readlink -v m/d/l", "cat m/d/f", "stat -f m"})
    EXPECT_THAT(run(kAsNobody + std::string(look)).output, HasSubstr("Permission denied")) << look;
  EXPECT_THAT(run("cd m/d; ls -l; " + std::string(kAsNobody) + "ls").output, HasSubstr("Permission denied"));
}

}  // namespace
}  // namespace hwfs::test
