// Looking after a volume while it is mounted.
#include <gmock/gmock.h>

#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

using Upkeep = MountTest;
using UpkeepAsRoot = RootMountTest;

TEST_F(Upkeep, InfoDescribesAMountAsItDoesTheDevice) {
  make_and_mount("16M", "-L first");
  sh("mkdir m/d; head -c 300K /dev/urandom >m/d/$'odd\\xff %name'; sync m");
  const std::string both = "(hwfs info $v | grep -v '^state\\|features'; hwfs info $v /d/$'odd\\xff %name')";
  const std::string mounted = sh("v=m/; " + both);
  EXPECT_THAT(mounted, HasSubstr("/d/odd\\xff %name"));
  EXPECT_THAT(sh("hwfs info m"), ContainsRegex("state: +mounted"));
  expect_refusal("hwfs info m /absent", 1, "m: it has no file /absent");
  expect_refusal("hwfs info m/d", 1, "not the mount point");
  unmount_and_check();
  EXPECT_EQ(sh("v=img; " + both), mounted);
}

TEST_F(Upkeep, LabelRenamesAVolumeMountedOrNot) {
  for (const char* profile : {"posix", "classic"}) {
    make_and_mount("8M", fmt::format("-F -L first --profile {}", profile));
    EXPECT_EQ(sh("hwfs label m"), "first");
    EXPECT_EQ(sh("hwfs resize m 12M >/dev/null; hwfs label m 'a b%20'; hwfs label m"), "a b%20");
    expect_refusal("hwfs label m " + std::string(65, 'x'), 1, "at most 64");
    unmount_and_check();
    EXPECT_THAT(sh("hwfs info img"), ContainsRegex("name: +a b%20.*size: +12 MiB"));
    EXPECT_EQ(sh("hwfs label img ''; fsck.hwfs -n img >/dev/null; hwfs label img"), "");
  }
}

TEST_F(Upkeep, ResizeGrowsAMountThatIsBeingWritten) {
  make_and_mount("8M");
  sh(R"sh(
    head -c 1M /dev/urandom >original
    until [[ -e stop ]]; do cp original m/busy; sync m/busy; done &
    hwfs resize m 16M; hwfs resize m +16M
    truncate -s 48M img; hwfs resize m
    touch stop; wait $!
    head -c 36M /dev/zero >m/large; cmp original m/busy)sh");
  EXPECT_EQ(sh("hwfs resize m"), "m is a volume of 48 MiB already");
  expect_refusal("hwfs resize m 8M", 1, "cannot shrink");
  unmount_and_check();
}

TEST_F(Upkeep, ResizeStaysWithinWhatIsKnownToBeTheVolumes) {
  sh("truncate -s 32M img; mkhwfs -q img,offset=1M 8M");
  device = "img,offset=1M";
  mount();
  expect_refusal("hwfs resize m 16M", 1, "add sizelimit=");
  unmount_and_check();
  device += ",sizelimit=16M";
  mount();
  expect_refusal("hwfs resize m 17M", 1, "give at most 16M");
  EXPECT_EQ(sh("hwfs resize m"), "Grew m from 8 MiB to 16 MiB");
  unmount_and_check();
}

TEST_F(Upkeep, TrimPunchesAMountsFreeBlocks) {
  make_and_mount("32M");
  sh("head -c 16M /dev/urandom >m/gone; head -c 1M /dev/urandom | tee original >m/kept; sync m");
  remove_and_free("m/gone");
  EXPECT_GT(std::stoi(sh("du -m img")), 16);
  EXPECT_THAT(sh("hwfs trim m"), HasSubstr("Trimmed m: "));
  EXPECT_LT(std::stoi(sh("du -m img")), 4);
  remount();
  sh("cmp original m/kept");
}

TEST_F(Upkeep, AReadOnlyMountIsDescribedAndNeverChanged) {
  mount_options = "ro";
  make_and_mount("8M", "-L first");
  sh("cp img before");
  EXPECT_EQ(sh("hwfs info m >/dev/null; hwfs label m"), "first");
  for (const char* command : {"label m other", "resize m 16M", "trim m"})
    expect_refusal(fmt::format("hwfs {}", command), 1, "read-only");
  sh("cmp img before");
}

TEST_F(Upkeep, AMalformedTaskIsRefused) {
  make_and_mount("8M");
  expect_refusal("hwfs query m task=juggle", 1, "no task 'juggle'");
  expect_refusal("hwfs query m task=set-label", 1, "cannot take 0 arguments");
  expect_refusal("hwfs query m task=trim speed=3", 1, "no field 'speed'");
}

TEST_F(Upkeep, StatsPrintsRatesUntilTheMountEnds) {
  make_and_mount("32M");
  sh(R"sh(
    await() { until "$@"; do ((SECONDS < 120)); sleep 0.01; done; }
    hwfs stats m 0.05 >rates & table=$!
    hwfs stats m 0.05 --json >rates.json &
    await test -s rates -a -s rates.json
    head -c 8M /dev/zero >m/file; sync m/file
    await awk 'NR > 1 && $4 > 0 && $5 > 0 { written = 1 } END { exit !written }' rates
    await grep -qE '"write_latency_ms":[0.]*[1-9]' rates.json
    hwfs umount m; wait $table; wait $!)sh");
  EXPECT_THAT(sh("head -n 1 rates"), ContainsRegex("r/s +rMB/s +r_await +w/s +wMB/s +w_await .* aqu-sz"));
  mount();
  EXPECT_EQ(sh("hwfs stats m 0.01 3 --json | grep -c '\"reads_per_second\":0.0,'"), "3");
  expect_refusal("hwfs stats m 0", 1, "no interval");
}

TEST_F(UpkeepAsRoot, OtherUsersAreRefused) {
  mount_options = "allow_other";
  make_and_mount("8M", "-L first");
  sh("chmod 777 m; cp $(command -v hwfs) .");
  for (const char* command : {"label m other", "resize m 16M", "trim m", "info m"})
    expect_refusal(fmt::format("{}./hwfs {}", kAsNobody, command), 1, "only root and the user who mounted it");
  // Nor does a handle that root has opened help them.
  EXPECT_NE(run(fmt::format("exec 3<>m/.hwfs-command; {}/bin/echo task=set-label argument=x >&3", kAsNobody)).status,
            0);
  EXPECT_EQ(sh("hwfs label m"), "first");
}

}  // namespace
}  // namespace hwfs::test
