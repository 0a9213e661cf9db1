// Damage and arrays, as scrub, info, stats, the log and fsck.hwfs show them.
#include <gmock/gmock.h>

#include "tests/support/mount_test.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

class Health : public MountTest {
 protected:
  // Makes `device` with /d/letter, which has seven marked blocks, and /sound.
  void make(const std::string& name) {
    device = name;
    sh(R"sh(mkdir -p tree/d; for i in {1..7}; do printf 'MARK%4091s\n' $i; done >tree/d/letter
            head -c 1M /dev/urandom >tree/sound; mkhwfs -q -d tree )sh" +
       device + " 16M");
  }
  void damage(const std::string& image) {
    sh(
        fmt::format("grep -abo MARK {0} | while IFS=: read -r at _; do "
                    "echo -n X | dd of={0} bs=1 seek=$at conv=notrunc status=none; done",
                    image));
  }
  std::string expect_status(const std::string& script, int status) {
    const Outcome outcome = run(script);
    EXPECT_EQ(outcome.status, status) << outcome.output;
    return outcome.output;
  }
};

TEST_F(Health, ABadReadIsCountedOnceAndLoggedByPath) {
  make("img");
  damage("img");
  sh(R"sh(mount.hwfs img m -o foreground 2>log & until mountpoint -q m; do sleep 0.01; done
          for time in 1 2; do for i in {0..6}; do dd if=m/d/letter bs=4K skip=$i count=1 iflag=direct 2>/dev/null || :; done; done
          hwfs stats m >stats; hwfs info m >info; hwfs scrub m >scrub || :; hwfs stats m --json >after
          hwfs umount m || :; wait $!)sh");
  EXPECT_THAT(sh("cat stats"), ContainsRegex("checksum failures +7\n"));
  EXPECT_THAT(sh("cat after"), HasSubstr("\"checksum_failures\": 7,"));
  EXPECT_THAT(sh("cat info"), ContainsRegex("checksum failures: +7\n.*damaged file: +/d/letter$"));
  EXPECT_THAT(sh("cat log"), AllOf(ContainsRegex("/d/letter: block [0-9]+ .* fails its checksum"),
                                   HasSubstr("/d/letter: it is damaged"), Not(HasSubstr("inode"))));
}

TEST_F(Health, ScrubNamesADamagedFileUntilItIsRestored) {
  make("img");
  EXPECT_THAT(sh("hwfs scrub img --progress"), AllOf(HasSubstr("scrubbing: 100%"), HasSubstr("no damage left")));
  damage("img");
  EXPECT_THAT(expect_status("hwfs scrub img --json | tr -d ' \\n'; exit ${PIPESTATUS[0]}", 1),
              ContainsRegex(R"(^\{"checked_bytes":1[0-9]{6},"repaired_blocks":0,"damaged_files":\["/d/letter"\],)"));
  EXPECT_THAT(sh("hwfs info img"), ContainsRegex("error: +a scrub found damage"));
  mount();
  EXPECT_THAT(expect_status("hwfs scrub m", 1), testing::StartsWith("damaged: /d/letter\n"));
  EXPECT_THAT(sh("hwfs info m"), ContainsRegex("damaged file: +/d/letter"));
  EXPECT_THAT(sh("cp tree/d/letter m/d; hwfs scrub m"), HasSubstr("still marked as in error"));
  EXPECT_THAT(sh("hwfs info m"), Not(HasSubstr("damaged file")));
  sh("hwfs umount m || :; fsck.hwfs -p img; hwfs trim img");
}

TEST_F(Health, ARangeThatARepairGaveUpIsStillDamage) {
  make("img");
  damage("img");
  expect_status("fsck.hwfs -fy img", 1);
  EXPECT_THAT(expect_status("hwfs scrub img", 1), testing::StartsWith("damaged: /d/letter\n"));
  EXPECT_THAT(sh("hwfs info img"), ContainsRegex("damaged file: +/d/letter"));
}

TEST_F(Health, ScrubHealsAMirrorUnlessItIsReadOnly) {
  make("raid1:a+b");
  damage("b");
  sh("cp b before; mount.hwfs raid1:a+b m -o ro");
  EXPECT_THAT(expect_status("hwfs scrub m", 1),
              HasSubstr("7 bad copies left beside good ones: the volume is read-only"));
  sh("hwfs umount m; cmp b before");
  mount();
  EXPECT_THAT(sh("hwfs scrub m"), HasSubstr("7 blocks repaired, no damage left"));
  EXPECT_THAT(sh("hwfs stats m"), ContainsRegex("checksum failures +7\n +repaired blocks +7"));
  const auto members = ContainsRegex("/a: in sync[^\n]* 0 checksum\nmember: +[^\n]*/b: in sync[^\n]* 7 checksum");
  EXPECT_THAT(sh("hwfs info m"), members);
  unmount_and_check();
  EXPECT_THAT(sh("hwfs info raid1:a+b"), members);
  EXPECT_THAT(sh("rm a; hwfs cat raid1:a+b /d/letter | cmp - tree/d/letter; hwfs info raid1:a+b"),
              HasSubstr("/a: missing"));
  EXPECT_THAT(sh("fsck.hwfs -n raid1:a+b"), ContainsRegex("one member was not checked: [^ ]*/a is missing"));
}

TEST_F(Health, ScrubIsQuietBesideWriters) {
  make("raid1:a+b");
  mount_options = "discard";
  mount();
  sh(R"sh(
    until [[ -e stop ]]; do cp tree/sound m/one; fallocate -l 2M m/two; truncate -s 5000 m/one; sync m; rm m/two; done &
    until [[ -e stop ]]; do dd if=/dev/urandom of=m/sound bs=64K count=9 conv=notrunc status=none; done &
    trap 'touch stop; wait' EXIT
    for i in {1..3}; do hwfs scrub m | grep ' 0 blocks repaired, no damage left'; done)sh");
  unmount_and_check();
}

TEST_F(Health, ScrubSaysWhatItCannotTellOfAClassicVolume) {
  make_and_mount("8M", "--profile classic");
  EXPECT_THAT(sh("echo text >m/file; hwfs scrub m"), HasSubstr("A classic volume has no checksums"));
}

TEST_F(Health, AMemberSaysWhichArrayItBelongsTo) {
  for (const std::string kind : {"raid0", "raid1"}) {
    sh("rm -f a b");
    make(kind + ":a+b");
    const auto belongs = ContainsRegex("member of: +" + kind + "\narray: +[-0-9a-f]{36}\n.*b[^\n]*\\(this member\\)");
    EXPECT_THAT(sh("hwfs info b"), belongs);
    EXPECT_EQ(sh("hwfs info a --json | grep '\"array\"'"), sh("hwfs info b --json | grep '\"array\"'"));
    mount();
    EXPECT_THAT(sh("hwfs info b"), belongs);
    EXPECT_EQ(sh("hwfs info m | grep -c '^member: .*in sync'"), "2");
    unmount_and_check();
  }
}

TEST_F(Health, FsckRestoresAMemberWhoseStartWasWiped) {
  for (const std::string kind : {"raid0", "raid1"}) {
    sh("rm -rf a b out");
    make(kind + ":a+b");
    sh("dd if=/dev/zero of=a bs=1M count=1 conv=notrunc; cp a before");
    EXPECT_THAT(expect_status("fsck.hwfs -n " + device, 4), HasSubstr("labels"));
    sh("cmp a before");
    expect_status("fsck.hwfs -y " + device, 1);
    sh(fmt::format("fsck.hwfs -n {0}; hwfs get {0} / out; diff -r tree out", device));
  }
}

TEST_F(Health, FsckTakesNoStrangerForAStripesMember) {
  make("raid0:a+b");
  sh("truncate -r b blank; mkhwfs -q raid0:c+d 16M; dd if=/dev/zero of=d bs=1M count=1 conv=notrunc; cp d before");
  for (const char* other : {"blank", "d"})
    expect_refusal(fmt::format("fsck.hwfs -y raid0:a+{}", other), 8, "no member of an array");
  sh("cmp d before; cmp -n 4M blank /dev/zero");
}

TEST_F(Health, FsckAndSalvagePreferAMirrorsGoodCopy) {
  for (const std::string member : {"a", "b"}) {
    sh("rm -rf a b undo saved");
    make("raid1:a+b");
    damage(member);
    sh("hwfs get --salvage raid1:a+b /d/letter saved; cmp saved tree/d/letter");
    EXPECT_THAT(expect_status("fsck.hwfs -n raid1:a+b", 4), AllOf(HasSubstr("7 bad copies"), Not(HasSubstr("lost"))));
    sh("cp a a0; cp b b0");
    expect_status("fsck.hwfs -f -p --undo undo raid1:a+b", 1);
    EXPECT_EQ(sh("fsck.hwfs -n raid1:a+b >/dev/null; grep -ao MARK " + member + " | wc -l"), "7");
    sh("fsck.hwfs --apply-undo undo raid1:a+b; cmp -i 1M -n 16M a a0; cmp -i 1M -n 16M b b0");
  }
}

using HealthAsRoot = RootMountTest;

TEST_F(HealthAsRoot, ScrubLooksPastTheHostsCache) {
  const Outcome outcome = run(R"sh(
    truncate -s 16M img; loop=$(losetup -f --show img); trap "hwfs umount m || :; losetup -d $loop" EXIT
    mkhwfs -q $loop; mount.hwfs $loop m; echo MARK >m/file; sync m/file
    echo -n X | dd of=img bs=1 seek=$(grep -abo MARK img | cut -d: -f1) conv=notrunc status=none
    dd if=m/file iflag=direct bs=4K status=none; hwfs scrub m)sh");
  EXPECT_THAT(outcome.output, testing::StartsWith("MARK\ndamaged: /file\n"));
}

}  // namespace
}  // namespace hwfs::test
