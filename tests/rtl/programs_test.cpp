// mount.hwfs -o rtl and hwfs sim --rtl, as a user runs them.
#include <gmock/gmock.h>

#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

class CoreMount : public MountTest {
 protected:
  CoreMount() { mount_options = "rtl"; }
};

TEST_F(CoreMount, ServesOrdinaryCommandsAndLeavesFilesForTheEngine) {
  make_and_mount("32M", "-T classic -b 512");
  sh("head -c 1000001 /dev/urandom >data; df m >empty; cp data m/copy; echo old >m/note; echo one >m/note; echo two "
     ">>m/note");
  sh("for i in $(seq 100); do echo $i >m/n$i; done; rm m/n?; mv m/n10 m/ten; truncate -s 1M m/sparse; cp m/sparse out");
  sh("fio --name=f --directory=m --size=1M --rw=randrw --bs=3k --verify=crc32c --verify_state_save=0 >/dev/null");
  EXPECT_GT(status_number("written_bytes"), 2 * kMiB);
  for (const char* options : {"rtl", "rw", "rtl,ro"}) {
    mount_options = options;
    remount();
    EXPECT_EQ(sh("cmp data m/copy; cmp out m/sparse; cat m/note m/ten m/n100; ls m | wc -l"), "one\ntwo\n10\n100\n95");
  }
  unmount_and_check();
}

TEST_F(CoreMount, FreesAnOpenFileAtItsLastCloseAndSurvivesFilling) {
  make_and_mount("4M", "-T classic");
  const std::string empty = sh("stat -f -c %f m");
  EXPECT_THAT(run("cat /dev/zero >m/full").output, testing::HasSubstr("No space left"));
  EXPECT_EQ(sh("exec 3<m/full; rm m/full; ls m; head -c 3000000 <&3 | wc -c"), "3000000");
  remount();
  EXPECT_EQ(sh("stat -f -c %f m"), empty);
  unmount_and_check();
}

TEST_F(CoreMount, RefusesWhatTheCoreCannotDo) {
  make_and_mount("4M", "-T classic");
  sh("echo hello >m/file");
  for (const char* command : {"truncate -s 2 m/file", "fallocate -l 1M m/file", "fallocate -p -l 2 m/file"})
    EXPECT_THAT(run(command).output, testing::ContainsRegex("not supported|unsupported")) << command;
  EXPECT_NE(run("hwfs search m/file hello").status, 0);
  EXPECT_EQ(sh("cat m/file"), "hello");
  unmount_and_check();
  expect_refusal("mount.hwfs img m -o rtl,discard", 1, "does not discard");
  sh("mkhwfs posix.img 16M");
  expect_refusal("mount.hwfs posix.img m -o rtl", 32, "only the classic profile");
}

TEST_F(CoreMount, ServesADeviceThatTakesLessThanABlockAtOnce) {
  sh("mkhwfs -T classic img 4M; mkdir -p m; head -c 100000 /dev/urandom >data");
  sh("mount.hwfs hdd:img,sata.max_transfer=1K m -o rtl,pace=off; cp data m; dd if=m/data iflag=direct bs=4K | cmp "
     "data");
  sh("hwfs umount m; hwfs cat img data | cmp data; fsck.hwfs -n img");
}

TEST_F(CoreMount, FormatsADeviceInMemoryAsClassic) {
  EXPECT_EQ(sh("mkdir -p m; mount.hwfs ddr2:8M m -o rtl; echo hello >m/note; cat m/note; hwfs umount m"), "hello");
}

using CoreSim = ShellTest;

TEST_F(CoreSim, RunsEachWorkloadAndDumpsTheCoresSignals) {
  for (const char* workload : {"rand-read", "rand-write", "delete"})
    EXPECT_THAT(sh(fmt::format("hwfs sim ml605-ssd --rtl --size 1M --workload {}", workload)),
                testing::HasSubstr("on the core"));
  sh("hwfs sim ideal --rtl --size 2K --vcd core.vcd");
  sh("grep -q 'timescale *1ps' core.vcd");
  // The file's 512 words each leave in a cycle of their own.
  EXPECT_EQ(sh(R"(awk '$1 == "$var" && !seen[$5]++ { code[$5] = $4 }
                       $0 == "1" code["m_axis_tvalid_o"] { valid = 1 } $0 == "0" code["m_axis_tvalid_o"] { valid = 0 }
                       $0 == "0" code["clk_i"] { beats += valid } END { print beats }' core.vcd)"),
            "512");
}

TEST_F(CoreSim, RefusesWhatTheCoreCannotRun) {
  expect_refusal("hwfs sim ideal --rtl --raw", 1, "leave out --rtl");
  expect_refusal("hwfs sim ideal --rtl --workload search", 1, "cannot search");
  expect_refusal("hwfs sim ideal --rtl --queue-depth 33", 1, "queue of 32");
  expect_refusal("hwfs sim ideal --rtl --set engine.profile=posix", 1, "engine.profile=classic");
  expect_refusal("hwfs sim ideal --rtl --size 1K --vcd /dev/full", 1, "cannot write");
}

}  // namespace
}  // namespace hwfs::test
