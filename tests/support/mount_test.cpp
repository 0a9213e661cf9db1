#include "tests/support/mount_test.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <csignal>
#include <ranges>

#include "core/cli/mount_status.h"
#include "device/base/descriptor.h"
#include "device/base/mount_table.h"

namespace hwfs::test {

void MountTest::SetUp() {
  if (const Descriptor fuse(open("/dev/fuse", O_RDWR | O_CLOEXEC)); !fuse) {
    const std::string reason = "this test needs a FUSE device: /dev/fuse: " + errno_text(errno);
    if (std::getenv("CI") != nullptr) FAIL() << reason;
    GTEST_SKIP() << reason;
  }
  std::filesystem::create_directory(path("m"));
}

void MountTest::TearDown() {
  const std::vector<MountEntry> mounts = read_mount_table();
  for (const MountEntry& entry : std::views::reverse(mounts)) {
    if (!entry.directory.starts_with(path(""))) continue;
    run(fmt::format("hwfs umount {0} || fusermount3 -uz {0} || umount -l {0}", test::quoted(entry.directory)));
  }
}

void MountTest::make_and_mount(const std::string& size, const std::string& flags) {
  sh(fmt::format("mkhwfs -q {} {} {}", flags, test::quoted(device), size));
  mount();
}

// Without the mount, the rest of a test would pass on the directory under it.
void MountTest::mount() {
  const Outcome outcome = run(fmt::format("mount.hwfs {} m -o {}", test::quoted(device), mount_options));
  if (outcome.status != 0) throw std::runtime_error(outcome.output);
}

void MountTest::unmount_and_check() { sh("hwfs umount m; fsck.hwfs -n " + test::quoted(device)); }

void MountTest::remount() {
  unmount_and_check();
  mount();
}

pid_t MountTest::daemon_pid() { return static_cast<pid_t>(status_number("pid")); }

void MountTest::await_freed_by(const std::function<void()>& removal) {
  const std::string files = "$(($(stat -f -c '%c - %d' m)))";
  const std::string before = sh("echo " + files);
  removal();
  sh(fmt::format("until (({} < {})); do ((SECONDS < 120)); sleep 0.01; done", files, before));
}

void MountTest::remove_and_free(const std::string& name) {
  await_freed_by([&] { sh("rm " + name); });
}

void MountTest::await_status(const std::string& key, uint64_t least, int most_seconds) {
  for (int tries = 0; tries < 100 * most_seconds && status_number(key) < least; ++tries) usleep(10'000);
}

uint64_t MountTest::status_number(const std::string& key) {
  std::string status(64 * kKiB, '\0');
  if (getxattr(path("m").c_str(), kStatusAttribute, status.data(), status.size()) < 0) refuse(errno);
  const std::string label = '"' + key + "\":";
  const size_t place = status.find(label);
  if (place == std::string::npos) refuse(ENODATA);
  return std::stoull(status.substr(place + label.size()));
}

void MountTest::stop_daemon(int signal) {
  const pid_t pid = daemon_pid();
  const Descriptor daemon(static_cast<int>(syscall(SYS_pidfd_open, pid, 0)));
  ASSERT_TRUE(daemon);
  ASSERT_EQ(kill(pid, signal), 0);
  pollfd exited{daemon.get(), POLLIN};
  ASSERT_EQ(poll(&exited, 1, 120'000), 1);
}

std::string in_own_namespace(const std::string& script) { return "unshare -m bash -ec " + test::quoted(script); }

void RootMountTest::SetUp() {
  MountTest::SetUp();
  if (IsSkipped() || HasFailure()) return;
  if (geteuid() != 0) GTEST_SKIP() << "this test needs root";
  std::filesystem::permissions(scratch().directory(), std::filesystem::perms{0755});
}

}  // namespace hwfs::test
