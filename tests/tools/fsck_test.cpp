#include <gmock/gmock.h>

#include "device/open_device.h"
#include "tests/support/forge.h"
#include "tests/support/random_bytes.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Fsck : public ShellTest {
 protected:
  // Makes "img", with one file. `damage` gets the closed volume, and the file's second block.
  void make(const std::function<void(TestVolume&, BlockNumber)>& damage, const std::string& name = "file") {
    TestVolume volume({4 * kMiB}, device::open_device(path("img"), {.create_bytes = 4 * kMiB}));
    const BlockNumber block = volume.block_of(volume.create(name, random_bytes(10'000, 1)), 4096);
    volume.close();
    damage(volume, block);
  }

  static void damage_data(TestVolume& volume, BlockNumber block) { volume.flip_bit(volume.offset_of(block)); }
  static void damage_totals(TestVolume& volume, BlockNumber /*block*/) {
    forge_header(volume, [](format::SuperblockHeader& header) { --header.free_blocks; });
  }

  std::string expect_exit(const std::string& script, int status) {
    const Outcome outcome = run(script);
    EXPECT_EQ(outcome.status, status) << script << "\n" << outcome.output;
    return outcome.output;
  }
};

TEST_F(Fsck, ACleanVolumeIsSkippedWithoutForce) {
  make(damage_data);
  sh("cp img before");
  for (const std::string mode : {"", "-p", "-a", "-y"})
    EXPECT_THAT(sh("fsck.hwfs img " + mode), HasSubstr("not checked"));
  EXPECT_THAT(expect_exit("fsck.hwfs -n img", 4), HasSubstr("/file: bytes 4096 to 8191"));
  sh("cmp img before");
  EXPECT_THAT(expect_exit("fsck.hwfs -fy img", 1), HasSubstr("1 problem repaired; clean"));
  sh("cp img before");
  EXPECT_THAT(sh("fsck.hwfs -fy img"), HasSubstr("/file: bytes 4096 to 8191 were lost"));
  sh("cmp img before");
}

TEST_F(Fsck, AVolumeThatMetAnErrorIsNotCleanUntilItIsRepaired) {
  make([](TestVolume& volume, BlockNumber block) {
    damage_data(volume, block);
    volume.open();
    EXPECT_THROW(volume.read("file"), Error);
    volume.close();
    damage_data(volume, block);
  });
  EXPECT_THAT(sh("fsck.hwfs -n img"), HasSubstr("marked as in error"));
  EXPECT_THAT(sh("fsck.hwfs -p img"), HasSubstr("clean, 1 files"));
  EXPECT_THAT(sh("fsck.hwfs -p img"), HasSubstr("not checked"));
}

TEST_F(Fsck, PreenMakesSafeRepairs) {
  make(damage_totals);
  expect_exit("fsck.hwfs -f -a img", 1);
  sh("fsck.hwfs -n img");
}

TEST_F(Fsck, PreenGivesNothingUpAndTheNextRunDoesNotSkip) {
  make(damage_data);
  EXPECT_THAT(expect_exit("fsck.hwfs -f -p img", 4), HasSubstr("-y"));
  expect_exit("echo y | fsck.hwfs img", 4);  // That is no terminal.
  expect_exit("fsck.hwfs -y img", 1);
}

TEST_F(Fsck, ATerminalIsAskedAndNamesStayTextEverywhere) {
  make(damage_data, "a\x1b[2J\n\xff\"b");
  const auto is_text = AllOf(HasSubstr(R"(/a\x1b[2J\x0a\xff"b)"), Not(HasSubstr("\x1b")), Not(HasSubstr("\xff")));
  EXPECT_THAT(expect_exit("fsck.hwfs -n img", 4), is_text);
  EXPECT_THAT(expect_exit("fsck.hwfs -n --json img", 4), HasSubstr(R"("path": "/a\\x1b[2J\\x0a\\xff\"b")"));
  EXPECT_THAT(expect_exit("echo n | script -qec 'fsck.hwfs -f img' /dev/null", 4),
              AllOf(is_text, HasSubstr("as lost? [y/n]")));
  EXPECT_THAT(expect_exit("printf 'what\\nY\\n' | script -qec 'fsck.hwfs -f img' /dev/null", 1), is_text);
  EXPECT_THAT(sh("fsck.hwfs -n img"), is_text);
  for (const std::string format : {"", "--json"}) {
    EXPECT_THAT(sh(R"(hwfs info img $'/a\e[2J\n\xff"b' )" + format),
                AllOf(Not(HasSubstr("\x1b")), Not(HasSubstr("\xff"))));
  }
}

TEST_F(Fsck, JsonAndProgress) {
  make(damage_data);
  EXPECT_THAT(expect_exit("fsck.hwfs -fy --json --progress img 2>progress", 1),
              AllOf(testing::StartsWith("{"), HasSubstr(R"("exit_code": 1)"), HasSubstr(R"("problems": [])"),
                    HasSubstr(R"("kind": "data")"), HasSubstr(R"("offset_bytes": 4096)"), Not(HasSubstr("checking"))));
  EXPECT_THAT(read_file(path("progress")), testing::EndsWith("checking: 100%\n"));
}

TEST_F(Fsck, UndoPutsBackEveryByte) {
  make(damage_data);
  sh("cp img before");
  expect_exit("fsck.hwfs -fy --undo undo img", 1);
  expect_refusal("fsck.hwfs -fy --undo undo img", 8, "choose a new name");
  sh("cp img repaired; head -c -1 undo >unfinished; mkhwfs -q other 4M; mkhwfs -q larger 8M");
  expect_refusal("fsck.hwfs --apply-undo undo before", 8, "not as the repair");
  expect_refusal("fsck.hwfs -f --apply-undo undo other", 8, "another volume");
  expect_refusal("fsck.hwfs -f --apply-undo undo larger", 8, "another size");
  expect_refusal("fsck.hwfs --apply-undo before img", 8, "not an undo file");
  expect_refusal("fsck.hwfs --apply-undo unfinished img", 8, "did not end");
  sh("cmp img repaired; fsck.hwfs --apply-undo undo img; cmp img before");
  sh("fsck.hwfs -f --apply-undo unfinished repaired; cmp repaired before");
}

TEST_F(Fsck, NothingIsWrittenThatTheUndoFileCannotHold) {
  make(damage_data);
  sh("cp img before");
  expect_refusal("ulimit -f 6; fsck.hwfs -fy --undo undo img", 8, "cannot write the undo file");
  sh("cmp img before");
}

TEST_F(Fsck, AnUndoFileWithNoPageIsRemoved) {
  make(damage_data);
  sh("fsck.hwfs -y --undo undo img; test ! -e undo");
}

TEST_F(Fsck, AdviceAndNotesFitTheCase) {
  make(damage_data);
  EXPECT_THAT(expect_exit("fsck.hwfs -n img", 4), HasSubstr("run with -f -y"));
  expect_exit("fsck.hwfs -fp img", 4);
  EXPECT_THAT(expect_exit("fsck.hwfs -n img", 4),
              AllOf(HasSubstr("fsck.hwfs found damage"), Not(HasSubstr("mounted"))));
  expect_refusal("fsck.hwfs -n --json img >/dev/full", 8, "cannot write to standard output");
  EXPECT_THAT(expect_exit("truncate -s 4M blank; fsck.hwfs -n blank", 8), Not(HasSubstr("mkhwfs")));
}

TEST_F(Fsck, AForeignSignatureOverTheFirstLabelHasAWayOut) {
  make([](TestVolume& /*volume*/, BlockNumber /*block*/) {});
  sh(R"(mke2fs -q -t ext2 ext2 4M; head -c 510 /dev/zero >mbr; printf '\x55\xaa' >>mbr)");
  for (const std::string foreign : {"ext2", "mbr"}) {
    sh("dd of=img bs=4k count=1 conv=notrunc if=" + foreign + "; cp img before");
    expect_refusal("fsck.hwfs -y img", 8, "wipefs -af");
    sh("cmp img before; wipefs -af img");
    EXPECT_THAT(expect_exit("fsck.hwfs -y img", 1), HasSubstr("clean, 1 files"));
  }
}

TEST_F(Fsck, OptionsThatConflictAreRefused) {
  for (const std::string options : {"-n -y", "-p -y", "-n --undo u", "-y --apply-undo u"}) {
    expect_refusal("fsck.hwfs img " + options, 16, "--help");
  }
}

}  // namespace
}  // namespace hwfs::test
