// The programs that need no mount.
#include <gmock/gmock.h>

#include "tests/support/forge.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using Programs = ShellTest;

TEST_F(Programs, EachHasHelpWithAnExampleAndAVersion) {
  for (const std::string program : {"mkhwfs", "mkfs.hwfs", "fsck.hwfs", "hwfs"}) {
    EXPECT_THAT(sh(program + " --help"), HasSubstr("Example:"));
    EXPECT_THAT(sh(program + " --version"), testing::ContainsRegex("[0-9]+\\.[0-9]+"));
  }
  EXPECT_THAT(sh("hwfs info --help; hwfs umount --help"),
              AllOf(HasSubstr("hwfs info disk.img"), HasSubstr("hwfs umount ~")));
  expect_refusal("hwfs frobnicate", 1, "'frobnicate' is not expected");
  expect_refusal("fsck.hwfs --frobnicate img", 16, "--help");
}

TEST_F(Programs, InfoShowsWhatMkhwfsWasAskedFor) {
  sh("mkhwfs -q -T classic -b 64 -L $'na\\eme' -U 1b4e28ba-2fa1-41d2-883f-0016d3cca427 img 1.5M");
  EXPECT_THAT(sh("hwfs info img --json"),
              AllOf(HasSubstr("\"profile\": \"classic\""), HasSubstr("\"block_bytes\": 64"),
                    HasSubstr("\"size_bytes\": 1572864"), HasSubstr("1b4e28ba-2fa1"), HasSubstr("na\\u001bme")));
  EXPECT_THAT(sh("hwfs info img"), HasSubstr("na\\x1bme"));
  expect_refusal("hwfs info img /missing", 1, "no file /missing");
}

TEST_F(Programs, ABareSizeMeansWhatItDoesToMke2fs) {
  EXPECT_EQ(sh("mkhwfs -q a 4096; mkhwfs -q -b 2K b 4096; mkhwfs -q c 5MB; stat -c %s a b c"),
            "4194304\n8388608\n5000000");
  EXPECT_THAT(sh("truncate -s 8M d e; mkhwfs d; mkhwfs e 4M; mkhwfs -F e 16M"),
              AllOf(HasSubstr("d: a posix volume of 8 MiB"), HasSubstr("of 4 MiB"), HasSubstr("of 16 MiB")));
}

TEST_F(Programs, MkhwfsCreatesNothingWhenItRefusesOrOnlyPretends) {
  expect_refusal("mkhwfs img 10K", 1, "too small");
  expect_refusal("mkhwfs img", 1, "does not exist");
  expect_refusal("mkhwfs -b 3000 img 8M", 1, "power of two");
  expect_refusal("mkhwfs -T ext2 img 8M", 1, "not a profile");
  expect_refusal("mkhwfs -U nonsense img 8M", 1, "not a UUID");
  expect_refusal("mkhwfs --root-owner me img 8M", 1, "UID:GID");
  expect_refusal("mkhwfs img 8Q", 1, "not a size");
  EXPECT_THAT(sh("mkhwfs -n img 8M"), HasSubstr("Would make"));
  EXPECT_EQ(sh("ls"), "");
}

TEST_F(Programs, MkhwfsOverwritesNothingWithoutForce) {
  sh("mke2fs -q -t ext4 ext4.img 8M; mkhwfs -q hwfs.img 8M; echo notes >notes.txt; tar cf notes.tar notes.txt; cksum * "
     ">.sums");
  expect_refusal("mkhwfs ext4.img 16M", 1, "ext4.img holds an ext4 file system; use -F");
  expect_refusal("mkhwfs hwfs.img", 1, "holds an HWFS volume");
  expect_refusal("mkhwfs notes.txt 8M", 1, "use -F");
  expect_refusal("mkhwfs notes.tar 8M", 1, "use -F");
  sh("cksum * | cmp - .sums; mkhwfs -F ext4.img; fsck.hwfs -n ext4.img");
  EXPECT_NE(run("blkid -p ext4.img").status, 0);
}

TEST_F(Programs, AVolumeCanBeMadeOverAnyBytes) {
  sh("head -c 8M /dev/zero | tr '\\0' '\\377' >img; mkhwfs -q img; fsck.hwfs -n -f img");
}

TEST_F(Programs, ASparseTebibyteTakesLittleDisk) {
  EXPECT_LT(std::stoull(sh("mkhwfs -q img 1T; du -B1 img")), 4 * kMiB);
  sh("fsck.hwfs -n img");
}

TEST_F(Programs, SayWhatADeviceHoldsInstead) {
  sh("mke2fs -q -t ext2 ext2 8M; truncate -s 8M zeros; echo hi >tiny; for name in short newer odd; do mkhwfs -q $name "
     "8M; done");
  sh("truncate -s -8K short");
  forge_label(path("newer"), [](format::Label& label) { label.version = 2; });
  forge_label(path("odd"), [](format::Label& label) { label.incompatible_features = 0x40; });
  for (const auto& [name, cause] : std::map<std::string, std::string>{{"ext2", "holds an ext2 file system"},
                                                                      {"zeros", "not an HWFS volume"},
                                                                      {"tiny", "too short"},
                                                                      {"short", "8192 of them are missing"},
                                                                      {"newer", "format version 2"},
                                                                      {"odd", "incompatible features (0x40)"},
                                                                      {"missing", "does not exist"}}) {
    expect_refusal("fsck.hwfs -n " + name, 8, cause);
    expect_refusal("hwfs info " + name, 1, cause);
  }
}

TEST_F(Programs, FsckExitsWithFourAndChangesNothing) {
  sh("mkhwfs -q img 8M; printf x | dd of=img bs=1 seek=200 conv=notrunc; cp img before");
  const Outcome outcome = run("fsck.hwfs -n img");
  EXPECT_EQ(outcome.status, 4);
  EXPECT_THAT(outcome.output, HasSubstr("label"));
  sh("cmp img before");
}

}  // namespace
}  // namespace hwfs::test
