// Volumes on NBD servers, mounted.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>

#include "tests/support/mount_test.h"
#include "tests/support/node_server.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

class OneNode : public MountTest {
 protected:
  void serve(NodeServer::Program program, const std::string& parameters) {
    sh("truncate -s 32M img; mkdir second");
    server.emplace(scratch(), program, "node", "img");
    device = "nbd+unix:///?socket=node.sock" + parameters;
    make_and_mount("");
  }
  std::string with_device(const std::string& script) const { return "device=" + test::quoted(device) + "; " + script; }

  std::optional<NodeServer> server;
};

TEST_F(OneNode, TurnsEveryOtherProgramAwayWhileItIsMounted) {
  serve(NodeServer::Program::qemu, ",lease_s=1.5");
  sh("echo mine >m/file");
  const std::string said = sh(with_device(R"sh(
    for command in 'mount.hwfs @ second' 'mkhwfs -F @' 'fsck.hwfs -fy @' 'hwfs info @'; do
      if ${command/@/$device}; then echo accepted; fi 2>&1 &
    done | grep -c 'is in use: process [0-9]* on')sh"));
  EXPECT_EQ(said, "4");
  sh("echo still >>m/file; umount m || fusermount3 -u m");
  EXPECT_THAT(sh(with_device(R"(fsck.hwfs -n "$device")")), testing::Not(HasSubstr("not unmounted cleanly")));
  mount();
  EXPECT_EQ(sh("cat m/file"), "mine\nstill");
}

TEST_F(OneNode, HasAnOwnerForEachOfItsPartitions) {
  sh(R"(truncate -s 20M img; printf 'label: gpt\n,8M\n,8M\n' | /sbin/sfdisk -q img)");
  server.emplace(scratch(), NodeServer::Program::nbdkit, "node", "file img");
  const std::string whole = "'nbd+unix:///?socket=node.sock'";
  device = "nbd+unix:///?socket=node.sock,lease_s=1.5,offset=9M";
  make_and_mount("");
  sh("echo mine >m/file");
  sh(
      fmt::format("mkhwfs {0},offset=1M 4M; hwfs put {0},offset=1M m/file /copy; hwfs resize {0},offset=1M; "
                  "hwfs trim {0},offset=1M",
                  whole));
  expect_refusal(with_device(R"(hwfs trim "$device")"), 1, "is in use");
  expect_refusal("mkhwfs -F " + whole, 1, "is in use");
  unmount_and_check();
  EXPECT_EQ(sh("hwfs cat img,offset=1M /copy; hwfs cat img,offset=9M /file; ! grep -a HWFSMARK img"), "mine\nmine");
}

TEST_F(OneNode, GoesToTheNextMountWhenItsOwnerStandsStillAndThatOneWritesNoMore) {
  serve(NodeServer::Program::hwfs, ",lease_s=0.6");
  sh("echo first >m/file; sync m/file");
  const pid_t owner = daemon_pid();
  kill(owner, SIGSTOP);
  const Outcome takeover =
      run(with_device(R"(mount.hwfs "$device" second; echo second >>second/file; sync second/file)"));
  kill(owner, SIGCONT);
  ASSERT_EQ(takeover.status, 0) << takeover.output;
  EXPECT_NE(run("echo stale >>m/file; sync m/file").status, 0);
  EXPECT_THAT(sh("hwfs stats m"), HasSubstr("another program has taken it over"));
  sh("hwfs umount second; ! hwfs umount m");
  mount();
  EXPECT_EQ(sh("cat m/file"), "first\nsecond");
  unmount_and_check();
}

TEST_F(OneNode, TurnsReadOnlyWhenItStalls) {
  serve(NodeServer::Program::hwfs, ",lease_s=0.2,timeout_s=1.5");
  sh("echo safe >m/file; sync m/file");
  server->freeze();
  EXPECT_THAT(run("echo lost >m/other; sync m/other").output, HasSubstr("Input/output error"));
  EXPECT_THAT(run("mkdir m/more").output, HasSubstr("Read-only file system"));
  EXPECT_THAT(sh("hwfs stats m"), HasSubstr("did not answer within 1.5 s"));
  server->thaw();
  expect_refusal("hwfs umount m", 1, "its latest changes were not saved");
  mount();
  EXPECT_EQ(sh("ls m; cat m/file"), "file\nsafe");
  unmount_and_check();
}

class Stripe : public MountTest, public testing::WithParamInterface<size_t> {
 protected:
  FourNodes nodes{scratch()};
};

TEST_P(Stripe, LosesNothingThatWasSyncedWhenANodeIsKilledInMidWrite) {
  device = nodes.array();
  make_and_mount("");
  sh(fmt::format(R"sh(head -c 3000000 /dev/urandom >source; : >synced
    (for i in $(seq 60); do dd if=source of=m/$i bs=70001 count=$((i % 40 + 1)) conv=fsync; echo $i >>synced; done) 2>/dev/null &
    (while dd if=source of=m/churn bs=1M conv=notrunc; do :; done) 2>/dev/null &
    for try in $(seq 3000); do grep -qx 8 synced && break; sleep 0.01; done
    kill -9 {}; wait)sh",
                 nodes[GetParam()].id()));
  EXPECT_THAT(run("touch m/more").output, HasSubstr("Read-only file system"));
  expect_refusal("hwfs umount m", 1, "its latest changes were not saved");
  expect_refusal("mount.hwfs " + test::quoted(device) + " m", 32, "cannot connect to nbd+unix:");

  nodes[GetParam()].stop(SIGKILL);
  nodes[GetParam()].start();
  mount();
  EXPECT_GE(std::stoi(sh("wc -l <synced")), 8);
  sh("for i in $(cat synced); do head -c $(((i % 40 + 1) * 70001)) source | cmp - m/$i; done");
  unmount_and_check();
}

// The first holds the volume's headers, and the third is nbdkit.
INSTANTIATE_TEST_SUITE_P(, Stripe, testing::Values(0, 2));

}  // namespace
}  // namespace hwfs::test
