// Locks and leases on images, also where flock is emulated, as on NFS and SMB.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <future>

#include "device/image/image_device.h"
#include "tests/support/shell.h"

namespace {

// The fcntl command that stands in for flock, or 0. F_OFD_SETLK merges with the descriptor's range locks, as NFS does;
// F_SETLK collides with them, as SMB does.
int emulating_command = 0;  // NOLINT(cppcoreguidelines-avoid-non-const-global-variables)

}  // namespace

// Takes the place of the C library's, for the code that is linked into this program.
extern "C" int flock(int fd, int operation) noexcept {
  if (emulating_command == 0) return static_cast<int>(syscall(SYS_flock, fd, operation));
  struct flock whole = {F_UNLCK};
  if ((operation & LOCK_SH) != 0) whole.l_type = F_RDLCK;
  if ((operation & LOCK_EX) != 0) whole.l_type = F_WRLCK;
  return fcntl(fd, emulating_command, &whole);
}

namespace hwfs::test {
namespace {

using device::Access;
using device::ImageDevice;

class ImageLock : public ShellTest, public testing::WithParamInterface<int> {
 protected:
  void SetUp() override {
    sh("truncate -s 4M img");
    emulating_command = GetParam();
  }
  void TearDown() override { emulating_command = 0; }

  ImageDevice open_image(Access access, std::optional<ByteRange> part = {}) { return {path("img"), access, {}, part}; }
  Descriptor open_plainly() { return Descriptor(open(path("img").c_str(), O_RDWR | O_CLOEXEC)); }

  bool can_lock(short type, ByteRange range) {
    struct flock lock = {type, SEEK_SET, static_cast<off_t>(range.offset_bytes),
                         static_cast<off_t>(range.length_bytes)};
    return fcntl(open_plainly().get(), F_OFD_SETLK, &lock) == 0;
  }
  bool can_flock(int kind) { return flock(open_plainly().get(), kind | LOCK_NB) == 0; }

  static constexpr ByteRange kFirst{0, kMiB}, kSecond{kMiB, kMiB};
};

TEST_P(ImageLock, KeepsOutThoseWhoOnlyKnowFlock) {
  {
    const ImageDevice writer = open_image(Access::read_write);
    EXPECT_FALSE(can_flock(LOCK_SH));
  }
  {
    const ImageDevice reader = open_image(Access::read_only);
    const ImageDevice other = open_image(Access::read_only);
    EXPECT_TRUE(can_flock(LOCK_SH));
    EXPECT_FALSE(can_flock(LOCK_EX));
    EXPECT_FALSE(can_lock(F_WRLCK, kFirst));
  }
  const ImageDevice writer = open_image(Access::read_write, kFirst);
  EXPECT_FALSE(can_flock(LOCK_EX));
  EXPECT_FALSE(can_flock(LOCK_SH) && can_lock(F_RDLCK, kFirst));
}

TEST_P(ImageLock, PartitionsAreUsedSideBySide) {
  const ImageDevice first = open_image(Access::read_write, kFirst);
  EXPECT_EQ(code_of([&] { open_image(Access::read_write, kSecond); }), 0);
  EXPECT_EQ(code_of([&] { open_image(Access::read_only, kSecond); }), 0);
}

// A refusal takes seconds, so they all wait together.
TEST_P(ImageLock, ConflictsAreRefused) {
  sh("for name in whole part foreign; do cp img $name; done");
  const ImageDevice whole(path("whole"), Access::read_write);
  const ImageDevice part(path("part"), Access::read_write, {}, kFirst);
  const Descriptor foreign(open(path("foreign").c_str(), O_RDWR | O_CLOEXEC));
  struct flock all = {F_WRLCK};
  ASSERT_EQ(GetParam() == 0 ? flock(foreign.get(), LOCK_EX) : fcntl(foreign.get(), F_OFD_SETLK, &all), 0);
  std::vector<std::future<int>> attempts;
  for (const char* name : {"whole", "part", "foreign"}) {
    for (const Access access : {Access::read_only, Access::read_write}) {
      for (const std::optional<ByteRange> range : {std::optional<ByteRange>(), std::optional(kFirst)}) {
        const auto attempt = [=, this] { return code_of([&] { ImageDevice(path(name), access, {}, range); }); };
        attempts.push_back(std::async(std::launch::async, attempt));
      }
    }
  }
  for (std::future<int>& attempt : attempts) EXPECT_EQ(attempt.get(), EBUSY);
}

// SMB's locks are mandatory, and an image is also read through other descriptors, and by loop devices.
TEST_P(ImageLock, AWriterLocksNoneOfTheImagesOwnBytes) {
  const ImageDevice writer = open_image(Access::read_write);
  EXPECT_TRUE(can_lock(F_WRLCK, {0, 4 * kMiB}));
}

INSTANTIATE_TEST_SUITE_P(Flocks, ImageLock, testing::Values(0, F_OFD_SETLK, F_SETLK));

class SharedImage : public ShellTest {
 protected:
  // Holds a write lease on the file, as a file server does, and releases it only when the command has asked for it.
  std::string output_despite_lease(const std::string& name, const std::string& command) {
    const Descriptor holder(open(path(name).c_str(), O_RDONLY | O_CLOEXEC));
    EXPECT_EQ(fcntl(holder.get(), F_SETSIG, SIGURG), 0);  // Which is ignored.
    EXPECT_EQ(fcntl(holder.get(), F_SETLEASE, F_WRLCK), 0);
    auto result = std::async(std::launch::async, [&] { return run(command); });
    while (result.wait_for(std::chrono::milliseconds(10)) != std::future_status::ready) {
      if (fcntl(holder.get(), F_GETLEASE) != F_WRLCK) fcntl(holder.get(), F_SETLEASE, F_UNLCK);
    }
    return result.get().output;
  }
};

TEST_F(SharedImage, AProgramWaitsForALeaseToBeGivenUp) {
  sh("mkhwfs -q img 8M");
  EXPECT_EQ(output_despite_lease("img", "hwfs mkdir img d"), "");
  EXPECT_EQ(sh("hwfs ls img"), "d");
}

TEST_F(SharedImage, LeasedSourcesAndSystemFilesAreWaitedFor) {
  sh(R"(mkdir tree; echo kept >tree/file; echo '{"device": "img"}' >system.json)");
  EXPECT_EQ(output_despite_lease("tree/file", "mkhwfs -q -d tree img 8M"), "");
  EXPECT_EQ(output_despite_lease("tree/file", "hwfs put img tree/file copy"), "");
  EXPECT_EQ(output_despite_lease("system.json", "hwfs mkdir system.json d"), "");
  EXPECT_EQ(sh("hwfs cat img file; hwfs cat img copy"), "kept\nkept");
  expect_refusal("mkfifo pipe.json; hwfs ls pipe.json", 1, "pipe.json");
}

TEST_F(SharedImage, InUseNamesTheProcess) {
  expect_refusal("mkhwfs -q img 8M; exec 9<img; flock 9; hwfs ls img 9<&- || exit", 1, "(bash)");
}

TEST_F(SharedImage, TheFlagsOfFsckAndMkfsAreTaken) {
  sh(R"sh(mkfs -t hwfs -v -q img 8M
    for flags in -v '-a -T -l -M -f -C0' -nv '-y -f' '-- -r -C 0' -pvv; do fsck -t hwfs "$PWD/img" $flags; done)sh");
}

}  // namespace
}  // namespace hwfs::test
