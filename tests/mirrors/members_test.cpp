// Members that go missing, return, diverge and are replaced.
#include "tests/mirrors/mirror_test.h"

namespace hwfs::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

using Members = MirrorTest;

TEST_F(Members, OfAnyKindServeEveryTool) {
  device = "raid1:a+hdd:b+ssd:c,pace=off";
  make("24M");
  sh("v=" + device + R"sh(
    echo more >tree/more; hwfs put $v tree/more /; hwfs mkdir $v /gone; hwfs rm -r $v /gone
    hwfs trim $v; hwfs label $v name; hwfs info $v; hwfs ls $v; hwfs cat $v /more; fsck.hwfs -fy $v)sh");
  mount();
  add_file("mounted");
  unmount_and_check();
  for (const char* member : {"raid1:a", "raid1:hdd:b", "raid1:ssd:c"}) expect_whole(member);
}

TEST_F(Members, ThatAreModelsAreSimulated) {
  const auto seconds = [&](const char* system, const char* workload) {
    return std::stod(sh(
        fmt::format(R"(hwfs sim --json {} --workload {} --size 8M | sed -n 's/^  "seconds": //p')", system, workload)));
  };
  EXPECT_LT(seconds("raid1:ssd:+ssd:", "seq-read"), seconds("ssd:", "seq-read"));
  EXPECT_LT(seconds("raid1:hdd:+hdd:", "seq-write"), 1.1 * seconds("hdd:", "seq-write"));
}

TEST_F(Members, MayBeMissingOnlyIfTheUserSaysSoAndThenAsOftenAsNeeded) {
  make();
  sh("rm b; cp a before");
  expect_refusal("mount.hwfs raid1:a+b m", 32, "/b is missing");
  expect_refusal("mount.hwfs raid1:a m", 32, "-o degraded");
  expect_refusal("hwfs mkdir raid1:a+b /new", 1, "degraded=on");
  EXPECT_THAT(sh("hwfs ls raid1:a+b"), HasSubstr("/b is missing"));
  sh("cmp a before");
  for (const char* name : {"1", "2", "3"}) add_file_degraded("raid1:a+b", name);
  sh("v=raid1:a+b,degraded=on; mkdir tree/new; hwfs mkdir $v /new; hwfs resize $v 48M; hwfs trim $v; fsck.hwfs -fy $v");
  expect_whole("raid1:a");
}

TEST_F(Members, ThatReturnAreNotReadAndCatchUpOnAMount) {
  make();
  add_file_degraded("raid1:b", "missed");
  EXPECT_THAT(sh("hwfs ls raid1:a+b"), ContainsRegex("/a is stale.*missed"));
  mount();
  add_file("meanwhile");
  await_states("in sync,in sync");
  unmount_and_check();
  expect_whole("raid1:a");
}

TEST_F(Members, ThatReturnCatchUpWithoutAMount) {
  make();
  add_file_degraded("raid1:a", "missed");
  EXPECT_THAT(sh("hwfs replace raid1:a+b b b"), HasSubstr("b is in sync: copied 5."));
  expect_whole("raid1:b");
  add_file_degraded("raid1:b", "missed-too");
  sh("hwfs scrub raid1:a+b");
  expect_whole("raid1:a");
}

TEST_F(Members, ThatHaveDivergedAreRefusedByNameUntilTheUserPicksOne) {
  make();
  add_file_degraded("raid1:b", "given-up");
  add_file_degraded("raid1:b", "given-up");
  sh("rm tree/given-up");
  add_file_degraded("raid1:a", "kept");
  const std::string before = sh("cksum a b");
  for (const char* command : {"mount.hwfs raid1:a+b m", "mount.hwfs raid1:b+a m -o degraded", "hwfs ls raid1:a+b",
                              "fsck.hwfs -y raid1:a+b"}) {
    const Outcome outcome = run(command);
    EXPECT_NE(outcome.status, 0);
    EXPECT_THAT(outcome.output, ContainsRegex("/b and .*/a have diverged")) << command;
  }
  EXPECT_EQ(sh("cksum a b"), before);
  sh("hwfs replace raid1:a+b b b");
  expect_whole("raid1:a+b");
  expect_whole("raid1:b");
}

TEST_F(Members, ThatHaveChangesOfTheirOwnAreOverwrittenOnlyByForce) {
  make();
  add_file_degraded("raid1:a", "newer");
  const std::string before = sh("cksum a");
  expect_refusal("hwfs replace raid1:b a a", 1, "has changes that the other members lack");
  sh("mount.hwfs raid1:b m -o degraded");
  expect_refusal("hwfs replace m a a", 1, "has changes that the other members lack");
  EXPECT_EQ(sh("cksum a"), before);
  sh("rm tree/newer; hwfs replace -F m a a; hwfs umount m");
  expect_whole("raid1:a");
}

TEST_F(Members, AreNotCalledInSyncOnceTheyAreGone) {
  make();
  mount();
  EXPECT_THAT(sh("hwfs replace m stranger b"), HasSubstr("Nothing was copied"));
  EXPECT_THAT(sh("rm b; hwfs replace m b b"), HasSubstr("b is in sync: copied"));
  sh("hwfs umount m");
  expect_whole("raid1:b");
  EXPECT_THAT(sh("mount.hwfs raid1:a m -o degraded; hwfs scrub m"), HasSubstr("1 member is not in sync"));
}

TEST_F(Members, GetTheirLabelsBackFromAScrub) {
  make();
  mount();
  sh(R"sh(dd if=/dev/zero of=b bs=1M count=1 conv=notrunc; size=$(stat -c %s b)
    fallocate -p -o $((size - 262144)) -l 256K b; hwfs scrub m; cp b alone)sh");
  sh("hwfs get raid1:alone / copy; diff -r tree copy");
}

TEST_F(Members, ThatAreStaleKeepFsckFromGivingUpWhatTheyHave) {
  sh("echo MARKER7 >tree/file");
  make();
  add_file_degraded("raid1:a", "missed");
  const Outcome outcome = run("sed -i s/MARKER7/MARKER8/ a; fsck.hwfs -fy raid1:a+b");
  EXPECT_EQ(outcome.status, 4);
  EXPECT_THAT(outcome.output, HasSubstr("run 'hwfs scrub' first"));
  sh("hwfs scrub raid1:a+b; fsck.hwfs -fy raid1:a+b || (($? == 1))");
  expect_whole("raid1:a");
}

TEST_F(Members, AreReplacedWhileTheMountIsWritten) {
  make("200M");
  sh("rm b; mount.hwfs raid1:a+b m -o degraded");
  sh(R"sh(
    until [[ -e stop ]]; do head -c 300K /dev/urandom | tee tree/busy >m/busy; sync m/busy; done &
    hwfs replace m b c
    touch stop; wait $!)sh");
  EXPECT_LT(std::stoi(sh("du -m c")), 30) << "only the used blocks are copied";
  sh("hwfs replace m a d");
  EXPECT_EQ(states(), "in sync,in sync");
  add_file("later");
  sh("hwfs umount m");
  expect_refusal("mount.hwfs raid1:a+c m", 32, "another member has replaced it");
  for (const char* members : {"raid1:c", "raid1:d"}) expect_whole(members);
  device = "raid1:d+c";
  mount();
}

TEST_F(Members, AreReplacedByAModelWithoutAMount) {
  make();
  sh("hwfs replace raid1:a+b b ssd:c");
  expect_whole("raid1:ssd:c");
}

TEST_F(Members, AreNeverReplacedWithSomeonesData) {
  make();
  sh("mkhwfs -q other 64M; mkhwfs -q raid1:x+y 8M; cp a twin; cksum other x twin >sums");
  mount();
  expect_refusal("hwfs replace m b other", 1, "holds an HWFS volume; use -F");
  expect_refusal("hwfs replace m b x", 1, "holds a member of a mirror");
  expect_refusal("hwfs replace m b twin", 1, "or a copy of it");
  expect_refusal("hwfs replace m b a", 1, "is another member");
  expect_refusal("hwfs replace m stranger new", 1, "is no member");
  expect_refusal("hwfs replace m b m/new", 1, "lies in the volume itself");
  expect_refusal("hwfs replace m b ram:64M", 1, "keeps its contents");
  expect_refusal("hwfs replace m b ssd:new", 1, "is a model");
  expect_refusal("hwfs replace m b absent/new", 1, "absent/new");
  sh("cksum other x twin | cmp - sums; [[ ! -e new ]]");
  EXPECT_EQ(states(), "in sync,in sync");
  sh("hwfs replace -F m b other; hwfs umount m");
  expect_whole("raid1:other");
}

TEST_F(Members, OfAStripeOverMirrorsAreLostAndReplaced) {
  const auto describe = [&](const char* name, const char* first, const char* second) {
    write_file(path(name), fmt::format(R"({{"device": {{"kind": "raid0", "members": ["{}", "{}"]}}}})", first, second));
  };
  describe("all.json", "raid1:a+b", "raid1:c+d");
  describe("new.json", "raid1:e", "raid1:f");
  device = "all.json";
  make();
  sh("rm a d; mount.hwfs all.json m -o degraded");
  add_file("degraded");
  sh("hwfs replace m a e; hwfs replace m d f; hwfs resize m 60M");
  add_file("later");
  sh("hwfs umount m");
  expect_whole("new.json");
}

TEST_F(Members, HoldNoClassicVolumeAndNoneThatWasSingle) {
  expect_refusal("mkhwfs --profile classic raid1:a+b 8M", 1, "has no checksums");
  sh("[[ ! -e a ]]; mkhwfs -q -d tree a 40M; cp a before");
  expect_refusal("mkhwfs raid1:a+b 40M", 1, "cannot become a mirror in place");
  expect_refusal("hwfs replace a a b", 1, "cannot become one in place");
  expect_refusal("mount.hwfs raid1:a+b m -o degraded", 32, "it holds an HWFS volume");
  sh("cmp a before; [[ ! -e b ]]");
}

TEST_F(Members, AreNotTakenForVolumes) {
  make();
  sh("cp a before");
  expect_refusal("mount.hwfs a m", 32, "a member of a mirror");
  expect_refusal("mkhwfs a", 1, "a member of a mirror");
  expect_refusal("mkhwfs raid1:a+b", 1, "use -F");
  expect_refusal("mkhwfs raid1:a+new 8M", 1, "is a member of a mirror");
  EXPECT_NE(run("fsck.hwfs -y a").status, 0);
  sh("cmp a before");
}

}  // namespace
}  // namespace hwfs::test
