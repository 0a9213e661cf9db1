// The models and arrays, through the programs.
#include <gmock/gmock.h>

#include <chrono>
#include <csignal>

#include "device/base/bytes.h"
#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

class Devices : public MountTest {
 protected:
  double stats_number(const std::string& key) {
    return std::stod(sh(fmt::format(R"(hwfs stats m --json | sed -n 's/.*"{}": //p')", key)));
  }
};

TEST_F(Devices, EveryProgramTakesEveryKindByARelativePath) {
  sh("mkdir c++; cp \"$SOURCE/examples/systems/ssd-array.json\" c++/; head -c 3M /dev/urandom >source");
  for (const char* name : {"ssd:a,b c.ssd", "flash:board.nand", "hdd:h.img,platter.rpm=15000",
                           R"(raid0:c\+\+/a+ssd:b+hdd:c)", "./c++/ssd-array.json"}) {
    SCOPED_TRACE(name);
    device = name;
    make_and_mount();
    sh("cp source m/f");
    remount();
    sh("cmp source m/f; hwfs stats m");
    unmount_and_check();
    EXPECT_THAT(sh("hwfs info " + test::quoted(device)), ContainsRegex("size: +64 MiB"));
    expect_refusal("mkhwfs " + test::quoted(device) + " 64M", 1, "holds an HWFS volume");
  }
}

TEST_F(Devices, AFormatThatIsRefusedHasChangedNothing) {
  sh("mkhwfs -q ssd:s.ssd 16M; seq 30000 | gzip >r.gz; echo '{\"device\": null}' >n.json; ln r.gz r2.gz; cksum *.* "
     ">.sums");
  expect_refusal("mkhwfs hdd:r.gz 8M", 1, "use -F");
  expect_refusal("mkhwfs -F raid0:ssd:s.ssd+ssd:missing/t.ssd 32M", 1, "cannot create");
  expect_refusal("mkhwfs -F ssd:s.ssd,size=8M 16M", 1, "8 MiB");
  expect_refusal("mkhwfs ssd:new.ssd,size=8M 16M", 1, "8 MiB");
  expect_refusal("mkhwfs -n ssd:new.ssd,nand.page=1000 32M", 1, "nand.page");
  expect_refusal("mkhwfs ssd:new.ssd,sata.write_cache 8M", 1, "has no value");
  expect_refusal("mkhwfs new.img,pase=off 8M", 1, "is no parameter");
  expect_refusal("mkhwfs raid0:a.img,stripe=4K+b.img 8M", 1, "after the last member");
  expect_refusal("mkhwfs -F raid0:r.gz+r2.gz 8M", 1, "given twice");
  expect_refusal("mkhwfs n.json 8M", 1, "null");
  sh("cksum *.* | cmp - .sums");
  sh(": >a; : >b; mkhwfs raid0:a+b 8M; mkhwfs ssd:c,nand.endurance=1e+5 8M; test -e c; mkhwfs ./d,e=f 8M; hwfs info "
     "d,e=f");
}

TEST_F(Devices, OldVersionsThatAPowerCutLeftStayTrimmed) {
  device = "ssd:a,over_provisioning=4";
  mount_options = "pace=off";
  make_and_mount("8M");
  sh("for round in $(seq 8); do head -c 1M /dev/zero >m/f; sync m/f; done");
  stop_daemon(SIGKILL);
  sh("hwfs umount m; mkhwfs -F ssd:a");
  mount();
  EXPECT_LT(status_number("valid_pages"), 100);
}

TEST_F(Devices, RawFlashHearsAgainOfWhatWasFreedBeforeAKill) {
  device = "flash:a";
  mount_options = "pace=off";
  make_and_mount("16M");
  sh("head -c 8M /dev/zero >m/f; echo kept >m/g; sync m/f m/g; rm m/f; sync m");
  stop_daemon(SIGKILL);
  sh("hwfs umount m");
  mount_options = "pace=off,nodiscard";
  mount();
  EXPECT_GT(status_number("valid_sectors"), 2048);
  mount_options = "pace=off";
  remount();
  EXPECT_LT(status_number("valid_sectors"), 100);
  EXPECT_EQ(sh("cat m/g"), "kept");
  unmount_and_check();
}

TEST_F(Devices, RawFlashMendsSixBadBytesAndGivesEioForSeven) {
  device = "flash:a,nand.factory_bad_share=0.1";
  mount_options = "pace=off";
  make_and_mount("16M");
  sh("seq 500000 | tee source >m/f; hwfs umount m");
  sh("mount.hwfs flash:a,errors.bad_bytes=6 m -o ro,pace=off; cmp source m/f");
  EXPECT_GT(status_number("corrected_bytes"), 6 * 800);
  sh("hwfs umount m; mount.hwfs flash:a,errors.bad_bytes=7,errors.sector_share=0.01 m -o ro,pace=off");
  expect_refusal("cmp source m/f", 2, "Input/output error");
  EXPECT_GT(status_number("uncorrectable_sectors"), 0);
}

TEST_F(Devices, ThoseInMemoryAreFormattedWhenMounted) {
  for (const char* name : {"ddr2:16M", "ssd:,size=16M", "flash:,size=16M", "raid0:ram:8M+ddr2:8M,pace=off"}) {
    EXPECT_EQ(
        sh(fmt::format("fsck.hwfs -n {0} >/dev/null; mount.hwfs {0} m; echo x >m/f; cat m/f; hwfs umount m", name)),
        "x");
  }
}

TEST_F(Devices, APacedMountIsNeverAheadOfItsModel) {
  device = "hdd:img,platter.outer_mb_per_s=10";
  const auto began = std::chrono::steady_clock::now();
  make_and_mount();
  sh("dd if=/dev/zero of=m/f bs=1M count=5 conv=fsync");
  EXPECT_GT(std::chrono::steady_clock::now() - began, std::chrono::milliseconds(500));
  EXPECT_THAT(sh("hwfs stats m"), AllOf(ContainsRegex("pace +on"), HasSubstr("lag seconds")));

  mount_options = "pace=off";
  remount();
  EXPECT_THAT(sh("hwfs stats m"), AllOf(ContainsRegex("pace +off"), Not(HasSubstr("lag seconds"))));
  expect_refusal("mount.hwfs img m -o pace=slow", 1, "on or off");
}

TEST_F(Devices, AHostThatCannotKeepPaceSaysSo) {
  sh("mount.hwfs ddr2:64M,mb_per_s=1e9,engine.clock_mhz=1e5,engine.burst=4K m -o foreground 2>log &"
     "for try in $(seq 1000); do mountpoint -q m && break; sleep 0.01; done;"
     "for try in $(seq 1000); do grep -q pace log && break; dd if=/dev/zero of=m/f bs=1M count=50; done;"
     "hwfs stats m >stats; hwfs umount m; wait");
  EXPECT_THAT(sh("cat log"), HasSubstr("cannot keep pace"));
  EXPECT_THAT(sh("cat stats"), HasSubstr("has not kept pace"));
}

TEST_F(Devices, TheEnginesCyclesPassOnTheModelsClock) {
  device = "ddr2:64M,engine.clock_mhz=1,pace=off";
  mount();
  sh("dd if=/dev/zero of=m/f bs=1M count=8 conv=fsync");
  EXPECT_GE(status_number("write_data"), 8 * kMiB / 4);
  EXPECT_NEAR(stats_number("modelled_seconds"), static_cast<double>(status_number("write_data")) / 1e6, 0.1);
}

TEST_F(Devices, AnSsdIsToldWhatIsFreedUnlessTheMountSaysNot) {
  device = "ssd:drive.ssd";
  make_and_mount();
  const auto free_a_file = [&] {
    sh("dd if=/dev/zero of=m/f bs=1M count=4 conv=fsync");
    remove_and_free("m/f");
    sh("sync m; touch m; sync m");
  };
  free_a_file();
  await_status("pages_trimmed", 1024, 60);
  EXPECT_GE(status_number("pages_trimmed"), 1024);
  mount_options = "nodiscard";
  remount();
  free_a_file();
  EXPECT_EQ(status_number("pages_trimmed"), 0);
  EXPECT_THAT(sh("hwfs stats m"),
              AllOf(ContainsRegex("write amplification +1\\.0"), ContainsRegex("write data +[0-9]{7}"),
                    HasSubstr("queue depth"), HasSubstr("most erases"), ContainsRegex("use +[0-9.]+%")));
  sh("hwfs umount m; mkhwfs -qF ssd:drive.ssd");
  mount();
  EXPECT_LT(status_number("valid_pages"), 1024);
}

TEST_F(Devices, BitErrorsOnTheCableHarmNoFile) {
  device = "ssd:drive.ssd,sata.bit_error_rate=1e-6,sata.max_transfer=32K,pace=off";
  make_and_mount();
  sh("head -c 8M /dev/urandom >source; cp source m/f");
  remount();
  sh("cmp source m/f");
  EXPECT_GT(status_number("retried_commands"), 20);
  unmount_and_check();
}

TEST_F(Devices, WhatCannotBeUsedIsNamed) {
  sh("mkhwfs -q raid0:a+b 16M; mkhwfs -q ssd:d 16M; cp a a.before; truncate -s -8K b");
  expect_refusal("mount.hwfs raid0:a+b m", 32, "b is 8 KiB shorter");
  expect_refusal("fsck.hwfs -n raid0:b+a", 8, "b is 8 KiB shorter");
  expect_refusal("mount.hwfs a m", 32, "member of an array");
  expect_refusal("mkhwfs raid0:a+new 16M", 1, "a is a member of an array");
  expect_refusal("mkhwfs d", 1, "simulated drive");
  expect_refusal("mkhwfs ssd:new,nand.blocks_per_chip=3 1G", 1, "too little spare flash");
  sh("cmp a a.before; test ! -e new; mount.hwfs ssd:d m");
  expect_refusal("fsck.hwfs -n ssd:d", 8, "already mounted");
  expect_refusal("hwfs stats .", 1, "not the mount point");
}

}  // namespace
}  // namespace hwfs::test
