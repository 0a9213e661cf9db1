// Stores through a shared mapping, which the kernel has not yet written back.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>

#include "device/base/descriptor.h"
#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

class Mapping {
 public:
  Mapping(const std::string& path, int flags = 0) : file_(open(path.c_str(), O_RDWR | O_CLOEXEC | flags)) {
    size_ = std::filesystem::file_size(path);
    bytes_ = static_cast<char*>(mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_SHARED, file_.get(), 0));
    if (bytes_ == MAP_FAILED) refuse(errno);
  }
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping() { munmap(bytes_, size_); }

  void store(size_t offset, std::string_view text) { text.copy(bytes_ + offset, text.size()); }
  std::string_view contents() const { return {bytes_, size_}; }
  int descriptor() const { return file_.get(); }
  void close_descriptor() { file_ = {}; }

 private:
  Descriptor file_;
  size_t size_;
  char* bytes_;
};

class MappedStores : public MountTest, public testing::WithParamInterface<const char*> {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (!IsSkipped() && !HasFailure()) make_and_mount("64M", GetParam());
  }

  bool is_classic() const { return std::string_view(GetParam()) == "-T classic"; }
};

TEST_P(MappedStores, AreCopiedHoweverTheirHoleWasMadeOrCached) {
  for (const char* prepare :
       {"truncate -s 1M m/f", "truncate -s 1M m/f; cat m/f >/dev/null; stat m/f",
        "truncate -s 64K m/f; cat m/f >/dev/null", "fallocate -l 1M m/f",
        "head -c 1M /dev/urandom >m/f; cat m/f >/dev/null; fallocate -p -o 1K -l 600K m/f",
        "head -c 1M /dev/urandom >m/f; cat m/f >/dev/null; fallocate -z -o 1K -l 600K m/f",
        "echo x >m/f; cat m/f; echo y | dd of=m/f bs=1K seek=900 conv=notrunc",
        "echo x >m/f; cat m/f; fallocate -o 900K -l 1 m/f", "echo x >m/f; cat m/f; truncate -s 1M m/f"}) {
    if (is_classic() && std::string_view(prepare).find("fallocate") != std::string_view::npos) continue;
    for (const char* copy : {"cp m/f copy", "tar -C m -Scf - f | tar -xOf - >copy",
                             "mkhwfs -qF other 8M; hwfs put other m/f /f; hwfs cat other /f >copy"}) {
      SCOPED_TRACE(fmt::format("{}; {}", prepare, copy));
      sh(fmt::format("rm -f m/f copy; {}", prepare));
      Mapping mapping(path("m/f"));
      mapping.close_descriptor();
      mapping.store(2500, "stored");
      sh(copy);
      EXPECT_TRUE(read_file(path("copy")) == mapping.contents());
    }
  }
}

TEST_P(MappedStores, ShowAtOnceAndLeaveTheOtherHoles) {
  sh("truncate -s 8M m/f");
  Mapping mapping(path("m/f"), O_DIRECT);
  struct stat status{};
  for (const off_t offset : {6 << 20, 4 << 20, (4 << 20) - (64 << 10)}) {
    const blkcnt_t blocks_before = fstat(mapping.descriptor(), &status) == 0 ? status.st_blocks : -1;
    mapping.store(offset, "x");
    EXPECT_EQ(lseek(mapping.descriptor(), 0, SEEK_DATA), offset);
    EXPECT_LE(lseek(mapping.descriptor(), offset, SEEK_HOLE), offset + 64 * kKiB);
    mapping.store(offset + kMiB, "x");
    ASSERT_EQ(fstat(mapping.descriptor(), &status), 0);
    EXPECT_TRUE(status.st_blocks >= blocks_before + 16 || (is_classic() && status.st_blocks > 0));
  }
}

INSTANTIATE_TEST_SUITE_P(Profiles, MappedStores, testing::Values("-b 4K", "-b 1K", "-T classic"));

using Writeback = MountTest;

TEST_F(Writeback, AHoleThatWasOnlyReadStaysOne) {
  make_and_mount();
  sh("truncate -s 4M m/f");
  const Mapping mapping(path("m/f"));
  EXPECT_EQ(mapping.contents().find_first_not_of('\0'), std::string_view::npos);
  EXPECT_EQ(lseek(mapping.descriptor(), 0, SEEK_HOLE), 0);
  EXPECT_EQ(sh("stat -c %b m/f"), "0");
}

TEST_F(Writeback, HolesMayOutgrowTheFreeSpace) {
  make_and_mount("16M");
  sh("truncate -s 64M m/f");
  Mapping mapping(path("m/f"));
  EXPECT_EQ(mapping.contents().find_first_not_of('\0'), std::string_view::npos);
  mapping.store(50 * kMiB, "stored");
  EXPECT_EQ(lseek(mapping.descriptor(), 0, SEEK_DATA), 50 * kMiB);
  EXPECT_LE(std::stoi(sh("cat m/f >/dev/null; hwfs search m/f stored >/dev/null; du -k m/f")), 128);
}

TEST_F(Writeback, NeedsNoSpaceForPreallocatedBlocks) {
  make_and_mount("16M");
  sh("fallocate -l 4M m/f; ! cat /dev/zero >m/filler");
  Mapping mapping(path("m/f"));
  mapping.store(kMiB, "stored");
  EXPECT_THAT(sh("hwfs search m/f stored"), testing::HasSubstr("1048576"));
  EXPECT_EQ(lseek(mapping.descriptor(), 0, SEEK_DATA), kMiB);
}

TEST_F(Writeback, OnAFullVolumeNoLookAtAFileDropsItsStores) {
  make_and_mount("16M");
  sh("truncate -s 4M m/f; echo tail >>m/f; ! cat /dev/zero >m/filler");
  Mapping mapping(path("m/f"));
  mapping.store(kMiB, std::string(kMiB, 'x'));
  const std::string stored = std::string(kMiB, '\0') + std::string(kMiB, 'x') + std::string(2 * kMiB, '\0') + "tail\n";
  EXPECT_GE(std::stoi(sh("stat -c %b m/f")), 2048);
  for (const char* copy : {"cp m/f copy", "tar -C m -Scf - f | tar -xOf - >copy"}) {
    sh(copy);
    EXPECT_TRUE(read_file(path("copy")) == stored) << copy;
  }
  expect_refusal("hwfs search m/f x", 1, "No space left");
  remove_and_free("m/filler");
  sh("sync m/f");
  EXPECT_TRUE(mapping.contents() == stored);
}

// The slow drive keeps the writeback going until the daemon is killed in it.
TEST_F(Writeback, KillingTheDaemonInOneHangsNobody) {
  device = "ssd:drive.ssd,nand.program_us=5000";
  for (const char* asker : {"hwfs search m/f word", "stat m/f"}) {
    SCOPED_TRACE(asker);
    mount_options = "nodiscard";
    make_and_mount("128M", "-F");
    sh("truncate -s 16M m/f");
    {
      Mapping mapping(path("m/f"));
      for (size_t offset = 0; offset < 16 * kMiB; offset += 4 * kKiB) mapping.store(offset, "x");
      const uint64_t before = status_number("written_bytes");
      const pid_t daemon = daemon_pid();
      sh(fmt::format("({} || touch ended) >/dev/null 2>&1 &", asker));
      while (status_number("written_bytes") < before + 64 * kKiB) usleep(1000);
      const std::string child = sh(fmt::format("cat /proc/{0}/task/{0}/children", daemon));
      stop_daemon(SIGKILL);
      sh("timeout 60 bash -c 'until rm ended; do sleep 0.01; done' 2>/dev/null");
      sh(fmt::format("timeout 60 bash -c 'while grep -qs \"State:.[^Z]\" /proc/{}/status; do sleep 0.01; done'",
                     std::stoi(child)));
    }
    EXPECT_THAT(sh("hwfs umount m"), testing::HasSubstr("had died"));
  }
}

TEST_F(Writeback, GoesOnIfItsProcessIsKilled) {
  make_and_mount();
  sh("truncate -s 4M m/f");
  Mapping mapping(path("m/f"));
  for (const off_t offset : {3 << 20, 1 << 20}) {
    mapping.store(offset, "x");
    EXPECT_EQ(lseek(mapping.descriptor(), 0, SEEK_DATA), offset);
    const pid_t child = std::stoi(sh(fmt::format("cat /proc/{0}/task/{0}/children", daemon_pid())));
    const Descriptor process(static_cast<int>(syscall(SYS_pidfd_open, child, 0)));
    ASSERT_EQ(kill(child, SIGKILL), 0);
    pollfd exited{process.get(), POLLIN};
    ASSERT_EQ(poll(&exited, 1, 60'000), 1);
  }
}

using ProtectedMapping = RootMountTest;

TEST_F(ProtectedMapping, KeepsWhatWasStoredBeforeTheFlag) {
  make_and_mount();
  sh("echo 'old bytes' >m/f");
  {
    Mapping mapping(path("m/f"));
    mapping.store(0, "new");
    sh("chattr +i m/f");
    mapping.store(0, "bad");
  }
  remount();
  EXPECT_EQ(sh("cat m/f; chattr -i +a m/f"), "new bytes");
  EXPECT_THROW(Mapping(path("m/f"), O_APPEND), Error);
}

}  // namespace
}  // namespace hwfs::test
