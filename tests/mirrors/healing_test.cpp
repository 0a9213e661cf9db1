// Bad blocks on a mirror, and what is read in their place.
#include "tests/mirrors/mirror_test.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

class Healing : public MirrorTest {
 protected:
  // Every 4 KiB, labels included, in one of the two members. With seed 0, they take turns.
  void garble_half_of_each(uint64_t seed) {
    std::array members = {read_file(path("a")), read_file(path("b"))};
    const std::string noise = random_bytes(members[0].size(), seed);
    for (size_t at = 0; at < noise.size(); at += 4096)
      members.at((seed == 0 ? at / 4096 : noise[at]) & 1).replace(at, 4096, noise, at, 4096);
    write_file(path("a"), members[0]);
    write_file(path("b"), members[1]);
  }

  void garble(const std::string& member, const std::string& text) {
    std::string bytes = read_file(path(member));
    bytes.at(bytes.find(text)) ^= 1;
    write_file(path(member), bytes);
  }
};

TEST_F(Healing, ABlockThatFailsItsChecksumIsRewrittenCountedAndLogged) {
  sh("echo the first file >tree/1; echo the second file >tree/2");
  make("10M");
  // Whichever member is asked, one of the two is bad there.
  garble("a", "the first file");
  garble("b", "the second file");
  sh("mount.hwfs raid1:a+b m -o foreground 2>log & until mountpoint -q m; do sleep 0.01; done");
  sh("dd if=m/1 iflag=direct status=none | cmp - tree/1; dd if=m/2 iflag=direct status=none | cmp - tree/2");
  EXPECT_THAT(sh("cat log"),
              ContainsRegex("block [0-9]+ on .*/[ab] .* fails its checksum; repaired from another copy"));
  EXPECT_THAT(sh("hwfs stats m --json"), HasSubstr("\"checksum\": 1"));
  sh("hwfs umount m; grep -q 'the first file' a || grep -q 'the second file' b");
}

TEST_F(Healing, ABlockThatIsBadEverywhereIsNeverGiven) {
  sh("echo the only file >tree/1");
  make("10M");
  for (const char* member : {"a", "b"}) garble(member, "the only file");
  mount();
  EXPECT_THAT(run("cat m/1").output, HasSubstr("Input/output error"));
}

TEST_F(Healing, ARebuildNamesAFileThatHasNoGoodCopyAndNoneThatIsOnlyPreallocated) {
  sh("echo the only file >tree/1");
  make("10M");
  for (const char* member : {"a", "b"}) garble(member, "the only file");
  mount();
  EXPECT_EQ(sh("fallocate -l 1M m/empty; hwfs replace m b c >said || echo $?; grep ^damaged said"), "1\ndamaged: /1");
  sh("rm m/1; hwfs replace m c d");
}

TEST_F(Healing, AMemberThatSilentlyLostItsWritesIsNotBelieved) {
  make();
  sh("cp a old");
  mount();
  sh("rm -r {m,tree}/d/2*");
  add_file("new");
  sh("hwfs umount m; dd if=old of=a bs=1M skip=1 seek=1 count=40 conv=notrunc status=none");
  mount();
  sh("diff -r tree m; hwfs umount m");
  expect_whole("raid1:b");
}

TEST_F(Healing, HalfOfEachMemberIsEnoughAndAScrubMakesEachWhole) {
  for (const uint64_t seed : {0, 1}) {
    SCOPED_TRACE(seed);
    sh("rm -f a b");
    make("10M");
    garble_half_of_each(seed);
    sh("rm -rf copy; hwfs get raid1:a+b / copy; diff -r tree copy");
    mount();
    sh("diff -r tree m");
    add_file("new");
    sh(seed == 0 ? "hwfs scrub m; hwfs umount m" : "hwfs umount m; hwfs scrub raid1:a+b");
    for (const char* member : {"raid1:a", "raid1:b"}) expect_whole(member);
  }
}

TEST_F(Healing, ANewMemberGetsTheGoodCopyOfEachBlock) {
  make("10M");
  garble_half_of_each(2);
  sh("hwfs replace raid1:a+b b c");
  expect_whole("raid1:c");
}

}  // namespace
}  // namespace hwfs::test
