// Mirrors over NBD servers, which can be killed, stalled and slowed.
#include <csignal>

#include "tests/mirrors/mirror_test.h"
#include "tests/support/node_server.h"

namespace hwfs::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

class Servers : public MirrorTest {
 protected:
  static std::string member(const std::string& name) {
    return fmt::format("nbd+unix:///?socket={}.sock,lease_s=0.6,timeout_s=1.5", name);
  }

  void serve_two() {
    sh("truncate -s 42M a b");
    first.emplace(scratch(), NodeServer::Program::hwfs, "a", "a");
    second.emplace(scratch(), NodeServer::Program::nbdkit, "b", "file b");
    device = fmt::format("raid1:{}+{}", member("a"), member("b"));
    make("");
  }

  // A mounted mirror of images, whose second member is being replaced by a slow server.
  void start_slow_replacement(int write_ms) {
    make();
    sh("truncate -s 42M c");
    second.emplace(scratch(), NodeServer::Program::nbdkit, "c",
                   fmt::format("--filter=delay file c delay-write={}ms", write_ms));
    mount();
    sh(fmt::format("(hwfs replace m b '{}' >said 2>&1 & echo $! >pid; wait $! || echo failed >>said; touch ended) &",
                   member("c")));
    await_states("in sync,in sync,rebuilding");
  }

  std::optional<NodeServer> first, second;
};

TEST_F(Servers, OutliveOneThatIsKilledInMidWriteWhichThenCatchesUp) {
  serve_two();
  mount();
  sh(fmt::format(R"sh(
    for i in {{1..30}}; do dd if=tree/d/$i of=m/$i bs=70001 conv=fsync status=none; cp tree/d/$i tree; done &
    until [[ -e tree/8 ]]; do sleep 0.01; done
    kill -9 {}; wait $!)sh",
                 first->id()));
  add_file("after");
  EXPECT_EQ(states(), "failed,in sync");
  first->stop(SIGKILL);
  first->start();
  sh(fmt::format("diff -r tree m; hwfs replace m '{0}' '{0}'", member("a")));
  EXPECT_EQ(states(), "in sync,in sync");

  second->stop(SIGKILL);
  add_file("last");
  sh("hwfs umount m");
  expect_refusal("mount.hwfs " + test::quoted(device) + " m", 32, "b.sock is missing");
  expect_whole("raid1:" + member("a"));
  second->start();
  mount();
  await_states("in sync,in sync");
  sh("hwfs umount m");
  expect_whole("raid1:b");
}

TEST_F(Servers, ThatStallAreDroppedAndLogged) {
  serve_two();
  sh(fmt::format("mount.hwfs '{}' m -o foreground 2>log & until mountpoint -q m; do sleep 0.01; done", device));
  first->freeze();
  sh("diff -r tree m");
  add_file("after");
  EXPECT_THAT(sh("cat log"), ContainsRegex("a.sock has failed: .*; the mirror goes on without it"));
  first->thaw();
  sh("hwfs umount m");
  expect_whole(device);
}

TEST_F(Servers, ThatAllFailLeaveTheLastCommit) {
  serve_two();
  mount();
  add_file("synced");
  for (auto* server : {&first, &second}) (*server)->stop(SIGKILL);
  EXPECT_THAT(run("echo lost >m/other; sync m/other").output, HasSubstr("Input/output error"));
  expect_refusal("hwfs umount m", 1, "its latest changes were not saved");
  for (auto* server : {&first, &second}) (*server)->start();
  mount();
  sh("diff -r tree m");
}

TEST_F(Servers, AreRebuiltByTheMountAfterTheCommandIsKilled) {
  start_slow_replacement(10);
  sh("kill -9 $(<pid)");
  await_states("in sync,in sync");
  sh("hwfs umount m");
  expect_whole("raid1:c");
}

TEST_F(Servers, AreRebuiltByTheSameCommandAfterTheDaemonIsKilled) {
  start_slow_replacement(150);
  add_file("meanwhile");
  stop_daemon(SIGKILL);
  sh("until [[ -e ended ]]; do sleep 0.01; done; hwfs umount m");
  expect_refusal("hwfs ls raid1:c", 1, "no member of the mirror is whole");
  second.emplace(scratch(), NodeServer::Program::nbdkit, "c", "file c");
  sh(fmt::format("hwfs replace raid1:a+b b '{}'", member("c")));
  expect_whole("raid1:c");
}

TEST_F(Servers, ThatFailWhileTheyAreRebuiltLeaveTheOldMemberInItsPlace) {
  start_slow_replacement(150);
  second->stop(SIGKILL);
  EXPECT_THAT(sh("until [[ -e ended ]]; do sleep 0.01; done; cat said"), ContainsRegex("c.sock has failed.*failed$"));
  add_file("after");
  unmount_and_check();
  mount();
  sh("hwfs umount m");
  expect_whole("raid1:b");
}

}  // namespace
}  // namespace hwfs::test
