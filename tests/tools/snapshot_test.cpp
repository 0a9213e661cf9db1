// hwfs snapshot, on a device that is not mounted.
#include <gmock/gmock.h>

#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using SnapshotCommand = ShellTest;

TEST_F(SnapshotCommand, ListsWhatEachHoldsAndRollsBack) {
  sh(R"sh(mkhwfs -q img 64M; head -c 8M /dev/urandom >big; hwfs put img big /; hwfs snapshot create img one
    hwfs rm img /big; hwfs mkdir img /new; hwfs snapshot create img $'two\n\xff')sh");
  EXPECT_THAT(sh("hwfs snapshot list img"),
              testing::MatchesRegex("name +created +deleting it frees\none +2[^\n]* 8(\\.0.*)? MiB\ntwo[^\n]* KiB"));
  EXPECT_THAT(sh("hwfs snapshot list img --json"), testing::ContainsRegex("\"freed_bytes\": 84[0-9]{5}"));
  expect_refusal("hwfs snapshot rollback img one", 1, "use -r");
  sh("hwfs snapshot rollback -r img one; hwfs cat img /big | cmp - big; fsck.hwfs -fn img");
  EXPECT_EQ(sh("hwfs ls img /; hwfs snapshot list img | wc -l"), "big\n2");
  EXPECT_EQ(sh("hwfs snapshot delete img one; hwfs snapshot list img"), "");
}

TEST_F(SnapshotCommand, SaysWhatItRefuses) {
  sh("mkhwfs -q img 16M; mkhwfs -q -T classic classic 16M; hwfs snapshot create img a");
  const std::string before = sh("hwfs snapshot list img");
  for (const char* name : {"''", ".", "..", "a/b"})
    expect_refusal(std::string("hwfs snapshot create img ") + name, 1, "cannot name a snapshot");
  expect_refusal("hwfs snapshot create img $(printf %0256d 0)", 1, "255 bytes");
  expect_refusal("hwfs snapshot create img a", 1, "already");
  for (const std::string verb : {"delete", "rollback"})
    expect_refusal("hwfs snapshot " + verb + " img b", 1, "no snapshot 'b'");
  for (const std::string words : {"create classic a", "list classic", "delete classic a", "rollback classic a"})
    expect_refusal("hwfs snapshot " + words, 1, "classic volume");
  expect_refusal("hwfs snapshot create img", 1, "see 'hwfs snapshot create --help'");
  EXPECT_EQ(sh("hwfs snapshot list img"), before);
}

TEST_F(SnapshotCommand, ARollbackToKnownDamageSaysSoAndAsksForARepair) {
  sh(R"sh(mkdir d; echo marker >d/f; mkhwfs -q -d d img 8M; hwfs snapshot create img a
    printf X | dd of=img bs=1 seek=$(grep -abo marker img | cut -d: -f1) conv=notrunc; fsck.hwfs -fy img || (($? == 1)))sh");
  expect_refusal("hwfs snapshot rollback img a", 1, "with that snapshot's damage");
  EXPECT_EQ(run("fsck.hwfs -y img").status, 1);
  sh("fsck.hwfs -n img");
}

TEST_F(SnapshotCommand, KnownDamageDoesNotLetARollbackBringInMore) {
  // The snapshot's copy of the directory has the name "zzzzzz" with its bits inverted.
  sh(R"sh(spoil() { for at in $(grep -aboP "$1" img | cut -d: -f1); do printf X | dd of=img bs=1 seek=$at conv=notrunc; done; }
    mkdir d; echo marker >d/f; touch d/zzzzzz; mkhwfs -q -d d img 8M; hwfs snapshot create img a
    spoil marker; fsck.hwfs -fy img || (($? == 1))
    hwfs rm img /zzzzzz; echo new >g; hwfs put img g /; spoil '\x85{6}')sh");
  expect_refusal("hwfs snapshot rollback img a", 1, "has new damage");
  EXPECT_EQ(sh("hwfs cat img /g"), "new");
}

TEST_F(SnapshotCommand, SaysWhenAStoredFileHidesTheSnapshots) {
  sh("mkdir -p d/.hwfs-snapshots; mkhwfs -q -d d img 8M");
  expect_refusal("hwfs snapshot create img a", 0, "hides it");
}

TEST_F(SnapshotCommand, ARebuiltMemberHasWhatOnlyASnapshotHolds) {
  sh(R"sh(mkhwfs -q raid1:a+b 32M; head -c 3M /dev/urandom >big; hwfs put raid1:a+b big /
    hwfs snapshot create raid1:a+b one; hwfs rm raid1:a+b /big
    hwfs replace raid1:a+b a c; hwfs replace raid1:c+b b d
    hwfs snapshot rollback raid1:c+d one; hwfs cat raid1:c+d /big | cmp - big; hwfs scrub raid1:c+d)sh");
}

}  // namespace
}  // namespace hwfs::test
