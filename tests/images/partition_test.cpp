// Volumes in disks that fdisk has partitioned.
#include "device/base/bytes.h"
#include "tests/images/images_test.h"
#include "tests/support/node_server.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class Partitions : public ImagesTest {
 protected:
  // Makes "disk", of 64 MiB, by typing `keys` to fdisk: a space is the Enter key.
  void partition(int sector_bytes, const std::string& keys) {
    sh(fmt::format("rm -f disk; truncate -s 64M disk; echo '{} w' | tr ' ' '\\n' | /sbin/fdisk -b {} disk", keys,
                   sector_bytes));
  }

  // 4 MiB at 1 MiB, and 8 MiB after it.
  void make_gpt(int sector_bytes) {
    partition(sector_bytes, fmt::format("g n 1 {} +4M n 2  +8M", kMiB / sector_bytes));
  }

  // Formats, fills and grows the volume at `start` MiB, which must take `length` MiB and change nothing else.
  void expect_confined(const std::string& device, int start, int length) {
    EXPECT_THAT(sh(fmt::format(R"(d='{0},offset={1}M'; cp disk before
        mkhwfs -F "$d"; mkhwfs -qF "$d" 2M; hwfs resize "$d"
        if hwfs resize "$d,sizelimit=60M" {3}M || mkhwfs -F "$d,sizelimit=60M" {3}M; then exit 1; fi
        fsck.hwfs -n "$d"; cmp -n {1}M disk before; cmp -i {4}M disk before)",
                               device, start, length, length + 1, start + length)),
                AllOf(HasSubstr(fmt::format("volume of {} MiB", length)),
                      HasSubstr(fmt::format("from 2 MiB to {} MiB", length))))
        << device;
  }

  void expect_harmless_refusal(const std::string& command, const std::string& phrase) {
    sh("cp disk before");
    expect_refusal(command, 1, phrase);
    sh("cmp disk before");
  }
};

class SectorSizes : public Partitions, public testing::WithParamInterface<int> {
 protected:
  static int sector_at(int mib) { return mib * 1024 * 1024 / GetParam(); }
};

TEST_P(SectorSizes, AVolumeEndsWithItsGptPartition) {
  make_gpt(GetParam());
  expect_confined("disk", 1, 4);
  expect_confined("pcm:disk", 5, 8);
  expect_harmless_refusal("mkdir d; seq 900000 >d/f; mkhwfs -F -d d disk,offset=1M", "give at most 4M");
  expect_harmless_refusal("mkhwfs disk", "holds a gpt partition table");
}

TEST_P(SectorSizes, TheBackupGptIsEnough) {
  make_gpt(GetParam());
  sh(fmt::format("dd if=/dev/zero of=disk bs={} seek=1 count=1 conv=notrunc", GetParam()));
  expect_confined("disk", 1, 4);
  sh("dd if=/dev/zero of=disk bs=1M count=1 conv=notrunc");
  expect_confined("pcm:disk", 1, 4);
  expect_harmless_refusal("mkhwfs disk", "holds a damaged gpt partition table");
}

TEST_P(SectorSizes, AVolumeEndsWithItsMbrPartition) {
  partition(GetParam(), fmt::format("o n p 1 {} +4M n p 2  +8M", sector_at(1)));
  expect_confined("disk", 5, 8);
  expect_confined("pcm:disk", 1, 4);
}

TEST_P(SectorSizes, AVolumeEndsWithItsLogicalPartition) {
  partition(GetParam(),
            fmt::format("o n e 1 {} +40M n l {} +4M n l {} +3M", sector_at(12), sector_at(13), sector_at(18)));
  expect_confined("pcm:disk", 18, 3);
  expect_confined("disk", 13, 4);
  expect_harmless_refusal("mkhwfs -F disk,offset=17M,sizelimit=1M", "the partition table's own space");
}

INSTANTIATE_TEST_SUITE_P(, SectorSizes, testing::Values(512, 1024, 2048, 4096), testing::PrintToStringParamName());

TEST_F(Partitions, AreFoundOverNbd) {
  for (const char* keys : {"g n 1 4608 +3M n 2  +8M", "o n e 1 3072 +40M n l 3328 +4M n l 4608 +3M"}) {
    partition(4096, keys);
    const NodeServer server(scratch(), NodeServer::Program::nbdkit, "node",
                            "--filter=blocksize-policy file disk blocksize-minimum=4096 blocksize-error-policy=error");
    expect_confined(server.uri(), 18, 3);
  }
}

TEST_F(Partitions, AreFoundOnALoopDeviceOfAnySectorSize) {
  if (run("/sbin/losetup -f && test -w /dev/loop-control").status != 0) GTEST_SKIP() << "it needs loop devices";
  make_gpt(4096);
  for (const int sector_bytes : {512, 4096}) {
    EXPECT_THAT(sh(fmt::format("loop=$(/sbin/losetup -f --show -b {} disk); trap '/sbin/losetup -d $loop' EXIT; "
                               "mkhwfs -F $loop,offset=1M",
                               sector_bytes)),
                HasSubstr("volume of 4 MiB"));
  }
}

TEST_F(Partitions, AStrayOffsetHarmsNothing) {
  make_gpt(4096);
  expect_harmless_refusal("mkhwfs -F disk,offset=2M,sizelimit=2M", "it lies in another partition");
  expect_harmless_refusal("mkhwfs -F disk,offset=4K,sizelimit=2M", "the partition table's own space");
  expect_harmless_refusal("mkhwfs -F disk,sizelimit=2M", "the partition table's own space");
  expect_harmless_refusal("mkhwfs -F disk,offset=65528K,sizelimit=2M", "the partition table's own space");
  expect_harmless_refusal("mkhwfs disk,offset=60M", "or give sizelimit= as well");
  expect_harmless_refusal("mkhwfs disk,offset=60M,sizelimit=4M 4M", "give at most 4076K");
  expect_harmless_refusal("hwfs ls disk,offset=256", "no partition starts at offset=256, but at 1M, 5M");
  sh("mkhwfs disk,offset=60M,sizelimit=4M; hwfs trim disk,offset=60M; cmp -i 65516K disk before");

  partition(512, "g");
  expect_harmless_refusal("mkhwfs disk,offset=1M", "add a partition");
  make_gpt(512);
  sh("truncate -s 8M disk");
  expect_harmless_refusal("mkhwfs disk,offset=1M", "the disk was cut short");
  sh("mkhwfs -F disk");
  expect_harmless_refusal("mkhwfs disk,offset=4M", "lies in an HWFS volume");
}

TEST_F(Partitions, AnAmbiguousMbrNeedsThePartitionsLength) {
  // With sectors of 4 KiB, this is a partition of 16 MiB at 8 MiB.
  partition(512, "o n p 1 2048 +2M");
  expect_harmless_refusal("mkhwfs disk,offset=8M", "no partition if that is 512 bytes, and one of 16M if it is 4096");
  EXPECT_THAT(sh("mkhwfs disk,offset=8M,sizelimit=16M; hwfs mkdir disk,offset=8M d"), HasSubstr("volume of 16 MiB"));
  // That volume is evidence, which now outweighs the custom of starting at 1 MiB.
  expect_harmless_refusal("mkhwfs disk,offset=1M", "no partition starts at offset=1048576, but at 8M");

  // With sectors of 1 KiB, the first partition lies where the second does, and is shorter.
  partition(512, "o n p 1 2048 +1M n p 2 4096 +8M");
  expect_harmless_refusal("mkhwfs disk,offset=2M", "a partition of 8M if that is 512 bytes, and one of 2M");
  EXPECT_THAT(sh("mkhwfs disk,offset=2M,sizelimit=8M; hwfs mkdir disk,offset=2M d"), HasSubstr("volume of 8 MiB"));
}

TEST_F(Partitions, AnMbrThatFillsTheDiskWithLargeSectorsIsBelieved) {
  partition(4096, "o n p 1 2048 +4M n p 2 3072 ");
  expect_confined("disk", 8, 4);
}

TEST_F(Partitions, AnMbrWithLargeSectorsReachesPast2TiB) {
  sh("truncate -s 6T disk; echo 'o n p 1 256 +3T n e 2   n l  +8M n l  +4M w' | tr ' ' '\\n' | /sbin/fdisk -b 4096 "
     "disk");
  EXPECT_THAT(sh("mkhwfs -n disk,offset=1M"), HasSubstr("volume of 3 TiB"));
  EXPECT_THAT(sh("mkhwfs -n hdd:disk,offset=$((805309184 * 4096))"), HasSubstr("volume of 4 MiB"));
}

TEST_F(Partitions, AVolumeThatOverranCanBeReadButNotWritten) {
  for (const char* make :
       {"mkhwfs -d d volume 63M", "mkhwfs volume 2M; hwfs resize volume 20M; hwfs put volume d/f /"}) {
    make_gpt(4096);
    sh(
        fmt::format("rm -f volume; mkdir -p d; seq 900000 >d/f; {}; "
                    "dd if=volume of=disk bs=1M seek=1 conv=notrunc,sparse",
                    make));
    sh("hwfs cat disk,offset=1M f | cmp - d/f; fsck.hwfs -n disk,offset=1M");
    expect_harmless_refusal("hwfs mkdir disk,offset=1M new", "longer than the partition table leaves room for");
    expect_harmless_refusal("hwfs trim disk,offset=1M,sizelimit=63M", "-o ro");
  }
}

}  // namespace
}  // namespace hwfs::test
