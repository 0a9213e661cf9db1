// hwfs resize, trim and info, and volumes inside a larger disk
#include "device/base/bytes.h"
#include "tests/images/images_test.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using Volumes = ImagesTest;
using MountedVolumes = MountTest;

TEST_F(Volumes, ResizeGrowsEveryDeviceThatCan) {
  sh("mkdir d; seq 9999 >d/old; seq 900000 >new");
  for (const std::string device : {"-T classic a", "b", "hdd:c", "raid0:e+hdd:f+g"}) {
    EXPECT_THAT(sh("set -- " + device + R"sh(; mkhwfs -q -d d "$@"; d=${!#}
      hwfs resize $d 20M; hwfs resize $d +4M; hwfs resize $d 24576
      hwfs put $d new /; hwfs cat $d old | cmp - d/old; hwfs cat $d new | cmp - new; fsck.hwfs -n $d)sh"),
                AllOf(HasSubstr("from 20 MiB to 24 MiB"), HasSubstr("24 MiB already")));
  }
  EXPECT_THAT(sh("stat -c %s b; truncate -s 30M b; hwfs resize b"),
              AllOf(HasSubstr("25165824"), HasSubstr("to 30 MiB")));
}

TEST_F(Volumes, ResizeSaysWhichSizeItCanReachAndChangesNothing) {
  sh("mkhwfs -q -b 1K img 1M; cp img before; mkhwfs -q ssd:d.ssd 64M; mkhwfs -q raid0:ssd:a+ssd:b 128M");
  expect_refusal("hwfs resize img 1T", 1, "give at most 1922M");
  expect_refusal("hwfs resize img 900K", 1, "cannot shrink");
  expect_refusal("ulimit -f 2048; hwfs resize img 1G", 1, "File too large; give at most 2M");
  expect_refusal("hwfs resize ssd:d.ssd 1G", 1, "cannot grow; give at most 64M");
  expect_refusal("hwfs resize raid0:ssd:a+ssd:b 1G", 1, "its member a cannot grow; give at most 128M");
  sh("cmp img before; hwfs resize img 1922M; fsck.hwfs -n img");
}

TEST_F(Volumes, TrimShrinksAnImageToWhatItHolds) {
  EXPECT_LT(
      std::stoi(sh(R"sh(mkhwfs -q img 64M; seq 9999 >small; seq 999999 | hwfs put img - large; hwfs put img small /
    hwfs rm img large; (($(du -k img | cut -f1) > 6000)); hwfs trim img >/dev/null
    fsck.hwfs -n img >/dev/null; hwfs cat img small | cmp - small; du -k img)sh")),
      400);
}

TEST_F(Volumes, InfoShowsWhereAFileLies) {
  write_file(path("f"), random_bytes(600 * kKiB, 1));
  sh("echo end | dd of=f bs=1 seek=1M conv=notrunc; mkhwfs -q -b 1K img 8M; hwfs put img f /; echo x | hwfs put img - "
     "g");
  EXPECT_THAT(sh("hwfs info img f"),
              AllOf(ContainsRegex("slot: +8\n"), ContainsRegex("inode blocks: +[0-9]+ [0-9]+ [0-9]+ [0-9]+\n"),
                    ContainsRegex("double indirect blocks: +[0-9]+\n"), ContainsRegex("\n +1024 +1 .* written")));
  sh(R"sh(hwfs info img f | awk '/written$/ { print $1, $2, $4 / 1024 }' | while read -r at count from; do
      dd if=img of=rebuilt bs=1K seek=$at count=$count skip=$from conv=notrunc; done; truncate -r f rebuilt; cmp f rebuilt)sh");
  EXPECT_THAT(sh("hwfs info img --json"), AllOf(HasSubstr("\"files_with_data\": 2"), HasSubstr("\"free_runs\": "),
                                                HasSubstr("\"largest_size_bytes\": ")));
}

// Makes "disk", of 16 MiB of noise, with partitions of 4 MiB at 1 MiB and at 5 MiB.
std::string partitioned_disk() {
  std::string disk = random_bytes(16 * kMiB, 1);
  const Bytes table = std::as_writable_bytes(std::span(disk)).first(512);
  zero_bytes(table);
  for (const uint32_t index : {0, 1})
    store(table, 446 + 16 * index, std::array<uint32_t, 4>{0, 0x83, 2048 + 8192 * index, 8192});
  store(table, 510, uint16_t{0xAA55});
  return disk;
}

TEST_F(Volumes, AVolumeStaysInsideItsPartition) {
  write_file(path("disk"), partitioned_disk());
  sh("cp disk before; head -c 5M /dev/zero >large");
  EXPECT_THAT(sh("mkhwfs disk,offset=1M; mkhwfs -F disk,offset=1M 2M; hwfs resize disk,offset=1M"),
              AllOf(HasSubstr("volume of 4 MiB"), HasSubstr("from 2 MiB to 4 MiB")));
  expect_refusal("hwfs put disk,offset=1M large /", 1, "No space left");
  expect_refusal("hwfs resize disk,offset=1M 5M", 1, "give at most 4M");
  expect_refusal("mkhwfs -F disk,offset=1M 5M", 1, "give at most 4M");
  expect_refusal("mkhwfs disk,offset=2048", 1, "no partition starts at offset=2048, but at 1M, 5M");
  expect_refusal("hwfs ls disk,offset=2048", 1, "no partition starts at offset=2048, but at 1M, 5M");
  expect_refusal("hwfs ls disk,offset=1G", 1, "past the end");
  expect_refusal("hwfs ls disk", 1, "as in DEVICE,offset=");
  sh("hwfs trim disk,offset=1M; fsck.hwfs -fy hdd:disk,offset=1M; cmp -n 1M disk before; cmp -i 5M disk before");
}

TEST_F(Volumes, WithoutATableOnlyTheUserKnowsHowFarAVolumeMayGrow) {
  sh("mkhwfs -q disk,offset=1000 2M");
  expect_refusal("hwfs resize disk,offset=1000 4M", 1, "add sizelimit=");
  expect_refusal("hwfs resize disk,offset=1000,sizelimit=3M 4M", 1, "partition is smaller");
  sh("hwfs resize disk,offset=1000,sizelimit=4M 4M; tail -c +1001 disk >alone; fsck.hwfs -n alone");
}

TEST_F(MountedVolumes, TwoPartitionsMountAtOnceAndNeitherTwice) {
  write_file(path("disk"), partitioned_disk());
  sh("mkdir n other; mkhwfs -q disk,offset=1M; mount.hwfs disk m -o offset=1M; mkhwfs -q disk,offset=5M; "
     "mount.hwfs disk n -o offset=5242880; echo one >m/f; echo two >n/f");
  expect_refusal("mount.hwfs disk other -o offset=5M", 32, "already mounted on " + path("n"));
  expect_refusal("hwfs ls disk,offset=1M", 1, "already mounted on " + path("m"));
  expect_refusal("hwfs ls disk", 1, "already mounted");
  expect_refusal("mkhwfs -F disk", 1, "already mounted");
  EXPECT_EQ(sh("hwfs umount m; hwfs cat disk,offset=1M f; fusermount3 -u n; hwfs cat disk,offset=5M f"), "one\ntwo");
}

TEST_F(MountedVolumes, AGrownVolumeMountsWithItsNewSpaceAndDiscardGivesItBack) {
  mount_options = "discard";
  sh("mkdir d; echo old >d/f; mkhwfs -q -d d img; hwfs resize img 64M");
  mount();
  expect_refusal("hwfs resize img 1G", 1, "already mounted");
  EXPECT_EQ(sh("stat -f -c %b m"), sh("head -c 8M /dev/urandom >m/large; sync m; cp --sparse=always img copy; "
                                      "hwfs info copy | sed -n 's/total blocks: *//p'"));
  EXPECT_GT(std::stoi(sh("du -k img")), 8000);
  EXPECT_EQ(sh("rm m/large; cat m/f"), "old");
  unmount_and_check();
  EXPECT_LT(std::stoi(sh("du -k img")), 500);
}

}  // namespace
}  // namespace hwfs::test
