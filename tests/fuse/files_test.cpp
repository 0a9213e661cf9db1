// POSIX behaviour, as programs see it through a mount.
#include <dirent.h>
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <map>

#include "device/base/descriptor.h"
#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

int errno_of(ssize_t result) { return result < 0 ? errno : 0; }

// What both profiles do alike.
class EitherProfile : public MountTest, public testing::WithParamInterface<const char*> {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (!IsSkipped() && !HasFailure()) make_and_mount("16M", GetParam());
  }
};

TEST_P(EitherProfile, OpeningWithTruncateOrAppend) {
  sh("printf abc >m/f; printf 1 >m/f; echo a >m/g");
  remount();
  sh("echo b >>m/g");
  remount();
  EXPECT_EQ(sh("cat m/g m/f"), "a\nb\n1");
}

TEST_P(EitherProfile, ShrinkingAndGrowingLeavesZeros) {
  write_file(path("m/f"), std::string(9000, 'x'));
  sh("truncate -s 1 m/f; truncate -s 9000 m/f");
  remount();
  EXPECT_TRUE(read_file(path("m/f")) == "x" + std::string(8999, '\0'));
}

TEST_P(EitherProfile, EveryEntryCanBeUnlinkedWhileItIsListed) {
  const std::string directory = mkdir(path("m/d").c_str(), 0755) == 0 ? "m/d" : "m";
  sh("cd " + directory + "; seq 3000 | xargs touch");
  remount();
  int removed = 0;
  {
    const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(path(directory).c_str()), closedir);
    while (const dirent* entry = readdir(listing.get())) {
      if (entry->d_type == DT_REG) removed += unlinkat(dirfd(listing.get()), entry->d_name, 0) == 0 ? 1 : 10000;
    }
  }
  EXPECT_EQ(removed, 3000);
  EXPECT_EQ(sh("test ! -d m/d || rmdir m/d; ls -A m"), "");
  unmount_and_check();
}

TEST_P(EitherProfile, AFullVolumeSaysSoAndCanBeEmptied) {
  sh("echo kept >m/synced; sync m/synced");
  for (int round = 0; round < 2; ++round) {
    expect_refusal("cat /dev/zero >m/f", 1, "No space left on device");
    EXPECT_GT(std::filesystem::file_size(path("m/f")), 12 * kMiB);
    sh("rm m/f");
  }
  remount();
  EXPECT_EQ(sh("cat m/synced"), "kept");
}

TEST_P(EitherProfile, AFileThatIsOpenOutlivesItsName) {
  EXPECT_EQ(sh(R"sh(echo old >m/f; exec 3>>m/f; echo new >m/g; mv m/g m/f; echo more >&3; echo other >m/h
    dd if=/dev/fd/3 iflag=direct status=none; stat -Lc %h /dev/fd/3; cat m/f; ls m)sh"),
            "old\nmore\n0\nnew\nf\nh");
  unmount_and_check();
  EXPECT_THAT(sh("hwfs info img --json"), HasSubstr("\"files\": 2"));
}

TEST_P(EitherProfile, RenameCanRefuseToReplaceOrExchange) {
  sh("echo a >m/a; echo b >m/b");
  const auto rename = [&](const char* to, unsigned flags) {
    return errno_of(renameat2(AT_FDCWD, path("m/a").c_str(), AT_FDCWD, path(to).c_str(), flags));
  };
  EXPECT_EQ(rename("m/b", RENAME_NOREPLACE), EEXIST);
  EXPECT_EQ(rename("m/b", RENAME_EXCHANGE), 0);
  EXPECT_EQ(rename("m/c", RENAME_NOREPLACE), 0);
  const std::string inodes = sh("ls -i m");
  remount();
  EXPECT_EQ(sh("cat m/b m/c"), "a\nb");
  EXPECT_EQ(sh("ls -i m"), inodes);
}

INSTANTIATE_TEST_SUITE_P(Mounted, EitherProfile, testing::Values("-T posix", "-T classic -b 64"),
                         [](const auto& profile) { return profile.index == 0 ? "posix" : "classic"; });

using Files = MountTest;

TEST_F(Files, TheSpaceOfARemovedFileIsThereAtOnce) {
  make_and_mount("4M");
  const std::string bytes(64 * kKiB, 'x');
  write_file(path("m/0"), bytes);
  run("touch m/1; cat /dev/zero >m/filler");
  for (int round = 0; round < 500; ++round) {
    const Descriptor next(open(path(round % 2 == 0 ? "m/1" : "m/0").c_str(), O_WRONLY | O_CREAT, 0644));
    {
      const std::string last = path(round % 2 == 0 ? "m/0" : "m/1");
      const Descriptor open_while_removed(open(last.c_str(), O_RDONLY));
      ASSERT_EQ(unlink(last.c_str()), 0);
    }
    ASSERT_EQ(next.write_at(0, text_bytes(bytes)), 0) << round;
  }
}

TEST_F(Files, ASmallFileIsReadOnceAsItIsOpened) {
  make_and_mount();
  sh("seq 9000 >m/f");
  remount();
  const Descriptor file(open(path("m/f").c_str(), O_RDONLY));
  const uint64_t reads = status_number("reads");
  sh("seq 9000 | cmp - m/f");
  EXPECT_EQ(status_number("reads"), reads);
}

TEST_F(Files, OpeningAFileKeepsWhatAMappingHasStored) {
  make_and_mount();
  sh("echo old >m/f");
  remount();
  const Descriptor file(open(path("m/f").c_str(), O_RDWR));
  auto* mapped = static_cast<char*>(mmap(nullptr, 4, PROT_WRITE, MAP_SHARED, file.get(), 0));
  mapped[0] = 'O';
  EXPECT_EQ(read_file(path("m/f")), "Old\n");
  munmap(mapped, 4);
}

TEST_F(Files, ATimeThatIsSetOutlastsEarlierStoresToAMapping) {
  make_and_mount();
  sh("truncate -s 4096 m/f");
  const Descriptor file(open(path("m/f").c_str(), O_RDWR));
  auto* page = static_cast<char*>(mmap(nullptr, 4096, PROT_WRITE, MAP_SHARED, file.get(), 0));
  ASSERT_NE(page, MAP_FAILED);
  page[0] = 'x';
  const std::array<timespec, 2> times = {{{1000}, {1000}}};
  ASSERT_EQ(futimens(file.get(), times.data()), 0);
  munmap(page, 4096);
  EXPECT_EQ(sh("sync m/f; stat --cached=never -c %Y m/f; head -c 1 m/f"), "1000\nx");
}

TEST_F(Files, TimesKeepTheirNanosecondsAndTruncateSetsThem) {
  make_and_mount();
  sh("touch -d '2300-01-01 00:00:00.123456789 UTC' m/late; touch -d '1901-01-01 UTC' m/early; touch -d 2001-01-01 m/f; "
     "truncate -s1 m/f");
  remount();
  EXPECT_EQ(sh("stat -c %.9Y m/late; stat -c %X m/early"), "10413792000.123456789\n-2177452800");
  sh("test m/f -nt m/early; test $(stat -c %Y m/f) = $(stat -c %Z m/f)");
}

TEST_F(Files, AccessTimesAreKeptOnRequest) {
  make_and_mount();
  EXPECT_EQ(sh("echo x >m/f; touch -d @5 m/f; cat m/f >/dev/null; stat -c %X m/f"), "5");
  mount_options = "relatime";
  remount();
  EXPECT_NE(sh("cat m/f >/dev/null; touch -d @5 m/f; cat m/f >/dev/null; stat -c %X m/f"), "5");
}

TEST_F(Files, LinksAndSpecialFilesSurviveARemount) {
  make_and_mount();
  ASSERT_EQ(mknod(path("m/socket").c_str(), S_IFSOCK | 0600, 0), 0);
  sh("cd m; mkdir -p a/b; echo x >a/f; ln a/f a/b/g; ln -s a/f short; ln -s $(printf %04095d 0) long; mkfifo fifo; mv "
     "a/b b; touch $(printf %0255d 0)");
  expect_refusal("touch m/$(printf %0256d 0)", 1, "File name too long");
  const std::string listing = "find m -printf '%p %y %i %n %s %m %l\\n' | sort";
  const std::string before = sh(listing);
  remount();
  EXPECT_EQ(sh(listing), before);
  EXPECT_EQ(sh("cd m; stat -c %h . a short b/g; stat -c %s short long; cat short"), "4\n2\n1\n2\n3\n4095\nx");
}

TEST_F(Files, AclsAreInheritedAndCopiesKeepTheirMode) {
  make_and_mount();
  sh("mkdir m/d; setfacl -dm u:nobody:r m/d; umask 077; touch m/d/f; mkdir m/d/sub; touch m/plain; install -m 640 "
     "/dev/null source; cp -p source m/copy");
  remount();
  EXPECT_THAT(sh("getfacl m/d/f"), HasSubstr("user:nobody:r--"));
  EXPECT_THAT(sh("getfacl m/d/sub"), HasSubstr("default:user:nobody:r--"));
  EXPECT_EQ(sh("stat -c %a m/d/f m/plain m/copy; setfacl -k m/d; getfattr -m - m/copy m/d"), "644\n600\n640");
}

TEST_F(Files, ExtendedAttributesFollowTheirFlagsAndLimits) {
  make_and_mount();
  sh("touch m/f");
  const std::string file = path("m/f");
  const std::string largest(65536, 'v');
  const auto set = [&](const char* name, const std::string& value, int flags) {
    return errno_of(setxattr(file.c_str(), name, value.data(), value.size(), flags));
  };
  EXPECT_EQ(set("user.a", "", XATTR_REPLACE), ENODATA);
  EXPECT_EQ(set("user.a", largest, XATTR_CREATE), 0);
  EXPECT_EQ(set("user.a", "", XATTR_CREATE), EEXIST);
  EXPECT_EQ(set("user.b", largest, 0), ENOSPC);
  EXPECT_EQ(set("other.a", "", 0), EOPNOTSUPP);
  remount();
  std::string value(largest.size(), '?');
  EXPECT_EQ(errno_of(getxattr(file.c_str(), "user.a", value.data(), 10)), ERANGE);
  EXPECT_EQ(getxattr(file.c_str(), "user.a", value.data(), value.size()), largest.size());
  EXPECT_TRUE(value == largest);
}

TEST_F(Files, ACachedListingFollowsItsDirectoryToANewParent) {
  make_and_mount();
  sh("mkdir -p m/a/x m/b/y");
  const auto expect_parent = [&](const std::string& directory, const std::string& parent) {
    const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(path(directory).c_str()), closedir);
    std::map<std::string, ino_t> numbers;
    while (const dirent* entry = readdir(listing.get())) numbers[entry->d_name] = entry->d_ino;
    EXPECT_EQ(std::to_string(numbers[".."]), sh("stat -c %i " + parent)) << directory;
  };
  expect_parent("m/a/x", "m/a");
  expect_parent("m/b/y", "m/b");
  ASSERT_EQ(renameat2(AT_FDCWD, path("m/a/x").c_str(), AT_FDCWD, path("m/b/y").c_str(), RENAME_EXCHANGE), 0);
  expect_parent("m/a/x", "m/a");
  expect_parent("m/b/y", "m/b");
  ASSERT_EQ(rename(path("m/a/x").c_str(), path("m/b/x").c_str()), 0);
  expect_parent("m/b/x", "m/b");
}

TEST_F(Files, HolesCanBeMadeFilledAndFound) {
  make_and_mount();
  sh("head -c 1M /dev/urandom >m/f; fallocate -p -o 4096 -l 64K m/f; echo x | dd of=m/f bs=1 seek=1T conv=notrunc; "
     "fallocate -n -l 8M m/f");
  remount();
  const Descriptor file(open(path("m/f").c_str(), O_RDONLY));
  EXPECT_EQ(lseek(file.get(), 0, SEEK_HOLE), 4096);
  EXPECT_EQ(lseek(file.get(), 4096, SEEK_DATA), 4096 + 65536);
  EXPECT_EQ(lseek(file.get(), kMiB, SEEK_DATA), kTiB);
  EXPECT_EQ(sh("du -m m/f | cut -f1; tail -c 2 m/f"), "9\nx");
  expect_refusal("fallocate -l 1G m/g", 1, "No space left");
}

TEST_F(Files, AClassicVolumeRefusesWhatItCannotHold) {
  make_and_mount("4M", "-T classic -b 64");
  sh("echo x >m/eight888; touch m/eight888; chmod 644 m/eight888");
  expect_refusal("touch m/nine99999", 1, "File name too long");
  for (const char* command : {"mkdir m/d", "ln -s x m/s", "ln m/eight888 m/l", "mkfifo m/p", "chmod 600 m/eight888",
                              "touch -d 2001-01-01 m/eight888", "setfattr -n user.a m/eight888"}) {
    expect_refusal(command, 1, "Operation not permitted");
  }
  EXPECT_EQ(sh("stat -f -c '%l %S' m"), "8 64");
}

}  // namespace
}  // namespace hwfs::test
