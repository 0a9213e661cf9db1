// hwfs ls, cat, put, get, mkdir and rm
#include <sys/stat.h>

#include "device/open_device.h"
#include "tests/images/images_test.h"
#include "tests/support/forge.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Files : public ImagesTest {
 protected:
  TestVolume new_image() {
    return TestVolume({4 * kMiB}, device::open_device(path("img"), {.create_bytes = 4 * kMiB}));
  }
  std::string use() {
    return sh("fsck.hwfs -n img >/dev/null; hwfs ls -R img; hwfs info img | grep -E '^(files:|used)'");
  }
};

TEST_F(Files, WorkOnEveryDeviceAndBothProfiles) {
  sh(R"sh(seq 30000 >f; echo '{"device": "hdd:inner.img"}' >system.json)sh");
  for (const std::string device :
       {"img", "ssd:d.ssd", "raid0:a+hdd:b", "flash:f.nand", "link:pcm:p", "system.json", "part,offset=1M"}) {
    for (const std::string profile : {"posix", "classic"}) {
      EXPECT_EQ(sh(fmt::format("d={}; mkhwfs -qF -T {} $d 64M; ", device, profile) + R"sh(
        hwfs put $d f /; hwfs cat $d f | hwfs put $d - g; echo new | hwfs put $d - f; hwfs ls $d; hwfs cat $d /f
        hwfs get $d g copy; cmp f copy; hwfs rm $d g; hwfs ls $d; hwfs trim $d >/dev/null; fsck.hwfs -n $d >/dev/null)sh"),
                "f\ng\nnew\nf")
          << device << " " << profile;
    }
  }
  EXPECT_EQ(sh("hwfs ls ram:8M; hwfs put ram:8M f /"), "");
  expect_refusal("hwfs mkdir img d", 1, "a classic volume has no directory");
  expect_refusal("cp f nine99999; hwfs put img nine99999 /", 1, "8 bytes at most");
}

TEST_F(Files, PutAndGetNameTheirCopiesAsCpDoes) {
  make_tree();
  sh("mkhwfs -q img 16M; hwfs put img tree /new; hwfs put img tree /new; hwfs mkdir -p img a/b/; "
     "hwfs put img tree/sub/. a/b; hwfs put img tree/link a/../a; fsck.hwfs -n img");
  EXPECT_EQ(sh("hwfs ls -R img a; hwfs cat img a/link"), "b\nb/deep\nb/deep/twin\nb/text\nlink\nhello");
  sh("hwfs rm -r img new/tree; hwfs put img tree again; hwfs get img again out; mkdir into; hwfs get img again/ into");
  EXPECT_EQ(describe("out"), describe("tree"));
  EXPECT_EQ(describe("into/again"), describe("tree"));
  EXPECT_EQ(sh("mkdir -m 700 merged; hwfs get img a/b/. merged; ls merged; stat -c %a merged"), "deep\ntext\n700");
  EXPECT_THAT(sh("hwfs ls -l img new"), AllOf(HasSubstr(" link -> sub/text"), HasSubstr("\\xff\\x0a\\x1b-name")));
}

TEST_F(Files, AStreamTakesThePermissionsOfTheFileThatItReplaces) {
  sh("echo old >f; chmod 4600 f; setfacl -m u:4321:r f; tar cf a.tar --format=posix --acls --owner=12 --group=34 f; "
     "mkhwfs -q -d a.tar img; echo newer | hwfs put img - f; hwfs put img <(echo newest) f; hwfs get img f copy");
  EXPECT_THAT(sh("hwfs ls -l img"), testing::ContainsRegex("^-rw-r----- +1 +12 +34 +7 "));
  EXPECT_THAT(sh("getfacl -n copy"), AllOf(HasSubstr("user:4321:r--"), HasSubstr("group::---")));
  EXPECT_EQ(sh("hwfs put img /proc/version f; hwfs cat img f"), sh("cat /proc/version"));
}

TEST_F(Files, RefuseWithTheCause) {
  sh("mkdir -p d/full; echo x >d/full/f; ln -s loop d/loop; ln -s /full d/absolute; ln -s /etc/passwd d/host; "
     "mkhwfs -q -d d img");
  const std::string before = use();
  for (const auto& [command, cause] :
       std::map<std::string, std::string>{{"cat img full", "is a directory"},
                                          {"cat img host", "symbolic link to nothing on the volume"},
                                          {"ls img loop/x", "too many symbolic links"},
                                          {"ls img full/f/", "f is not a directory"},
                                          {"get img missing out", "no file missing"},
                                          {"get img full/f d/host", "is a symbolic link"},
                                          {"get img full/f img", "holds the volume itself"},
                                          {"get img full no/such", "cannot write in no/"},
                                          {"put img missing /", "cannot read missing"},
                                          {"put img d/full full/f", "a directory cannot replace it"},
                                          {"put img d/full/f new/", "no directory new/"},
                                          {"put img img /", "holds the volume itself"},
                                          {"mkdir img full", "already"},
                                          {"mkdir img a/b", "no directory a"},
                                          {"rm img full", "use -r"},
                                          {"rm -r img /", "cannot be removed"},
                                          {"rm img missing", "no file missing"}}) {
    expect_refusal("hwfs " + command + " 2>&1 >output", 1, cause);
    EXPECT_EQ(read_file(path("output")), "");
  }
  EXPECT_EQ(use(), before);
  EXPECT_EQ(sh("hwfs cat img /../absolute/f; hwfs rm -f img missing; hwfs rm -r img absolute; hwfs ls img full"),
            "x\nf");
}

TEST_F(Files, APutThatFailsLeavesTheOldFileAndNothingElse) {
  for (const std::string profile : {"posix", "classic"}) {
    sh("mkhwfs -qF -T " + profile + " img 2M; echo old | hwfs put img - f; head -c 3M /dev/zero >large");
    const std::string before = use();
    expect_refusal("hwfs put img large f", 1, "f: No space left on device; remove some files, or grow");
    EXPECT_EQ(use(), before);
    EXPECT_EQ(sh("hwfs cat img f"), "old");
  }
}

// A slow device, and a signal once the image has begun to fill. On a very busy machine the put may still finish first.
TEST_F(Files, APutThatIsInterruptedOrKilledDoesToo) {
  sh("head -c 48M /dev/zero >large");
  for (const std::string signal : {"TERM", "KILL"}) {
    sh("rm -f img; mkhwfs -q img 64M; echo old | hwfs put img - f; signal=" + signal + R"sh(
      hwfs put hdd:img large f & while (($(stat -c %b img) < 4096)) && kill -0 $!; do :; done
      kill -$signal $! || :; wait $! || :; hwfs cat img f >got; cmp -s got large || [[ $(<got) == old ]])sh");
    RecordProperty(signal, sh("wc -c <got"));
    if (signal == "TERM") {
      EXPECT_THAT(sh("hwfs info img"), testing::ContainsRegex("state: +clean"));
    }
    sh("fsck.hwfs -n img; hwfs mkdir -p img /");
    EXPECT_THAT(use(), testing::MatchesRegex("f\nused blocks: +[0-9]+\nfiles: +1"));
  }
}

TEST_F(Files, GetNeverWritesThroughWhatTheTargetHolds) {
  sh(R"sh(mkdir -p d/dir outside out; for name in dir/f soft hard; do echo new >d/$name; done; mkhwfs -q -d d img
    echo safe >outside/f; ln -s ../outside out/dir; ln -s ../outside/f out/soft; ln outside/f out/hard)sh");
  expect_refusal("hwfs get img / out", 1, "out/dir is there already, and is no directory");
  EXPECT_EQ(sh("ls -A outside; cat outside/f out/soft out/hard"), "f\nsafe\nnew\nnew");
}

TEST_F(Files, GetNeverWritesOutsideWhateverNamesTheVolumeHolds) {
  const auto make_with = [&](const std::string& from, const std::string& to) {
    TestVolume volume = new_image();
    volume.files().create(volume.root(), "aaaa", {.mode = S_IFLNK | 0777, .link_target = "../outside"});
    volume.files().create(volume.make_directory(volume.root(), "bbbb"), "f", {.mode = S_IFREG | 0644});
    volume.create("cccc");
    const BlockNumber names = volume.block_of(volume.root(), 0);
    volume.close();
    forge_block(volume, names,
                [&](Bytes block) { copy_bytes(text_bytes(to), block.subspan(as_text(block).find(from))); });
  };
  sh("mkdir outside");
  for (const auto& [from, to] : {std::pair("bbbb", "aaaa"), {"cccc", "../x"}}) {
    make_with(from, to);
    EXPECT_EQ(run("rm -rf out; hwfs get img / out").status, 1);
    EXPECT_EQ(sh("ls . outside"), ".:\nimg\nout\noutside\n\noutside:");
  }
}

TEST_F(Files, DamageCostsGetOnlyTheDamagedFiles) {
  {
    TestVolume volume = new_image();
    const BlockNumber data = volume.block_of(volume.create("bad", random_bytes(20'000, 1)), 8192);
    const SlotNumber directory = volume.make_directory(volume.root(), "dir");
    for (int i = 100; i < 400; ++i) volume.files().create(directory, std::to_string(i), {.mode = S_IFREG | 0644});
    const BlockNumber names = volume.block_of(directory, 0);
    volume.create("good", "contents");
    volume.close();
    for (const BlockNumber block : {data, names}) volume.flip_bit(volume.offset_of(block));
  }
  const Outcome outcome = run("cp img before; hwfs get img / out");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.output, AllOf(HasSubstr("img: /bad: block"), HasSubstr("img: /dir: block"), HasSubstr("fsck")));
  EXPECT_EQ(sh("ls -A out; ls out/dir | wc -l; cat out/good; cmp img before"), "dir\ngood\n44\ncontents");
  EXPECT_EQ(sh("{ hwfs cat img bad 2>/dev/null || echo -n $?; } | wc -c"), "8193");
}

TEST_F(Files, AnOrdinaryUserGetsDirectoriesThatNobodyMayWrite) {
  sh("mkdir -p d/closed; echo x >d/closed/f; setfattr -n user.a -v b d/closed/f; ln d/closed/f d/twin; "
     "chmod 400 d/twin; chmod 500 d/closed; mkhwfs -q -d d img; chmod 444 img; chmod 700 d/closed");
  EXPECT_EQ(sh(as_user("hwfs get ../img / out; stat -c '%a %h' out/closed out/twin; getfattr --only-values -n user.a "
                       "out/twin; chmod 700 out/closed")),
            "500 2\n400 2\nb");
  expect_refusal(as_user("hwfs rm ../img twin"), 1, "Permission denied");
}

TEST_F(Files, AClosedPipeIsNoErrorAndAFullDiskIs) {
  sh("mkhwfs -q img 8M; seq 300000 | hwfs put img - f; mkfifo pipe");
  for (const std::string command : {"hwfs cat img f", "hwfs ls img", "hwfs info img --json", "hwfs --help",
                                    "fsck.hwfs -n img", "mkhwfs -n new 8M", "mount.hwfs --version"}) {
    EXPECT_EQ(sh("exec 3<>pipe 4>pipe 3<&-; " + command + " >&4"), "") << command;
    const Outcome full = run(command + " >/dev/full");
    EXPECT_NE(full.status, 0) << command;
    EXPECT_THAT(full.output, HasSubstr("cannot write to standard output")) << command;
  }
  EXPECT_EQ(sh("hwfs cat img f | head -1; hwfs trim img >&- <&-; hwfs ls img"), "1\nf");
}

TEST_F(Files, ProgressShowsOnATerminalOnly) {
  sh("seq 99999 >f; tar cf a.tar f");
  // The pause comes once most of the archive has been read, and so after the program has started.
  const auto slow = [](const std::string& flags) {
    return "{ head -c 400K a.tar; sleep 0.15; tail -c +409601 a.tar; } | mkhwfs -F -d - img " + flags;
  };
  const auto on_terminal = [&](const std::string& command) {
    return sh("SHELL=/bin/bash script -qec " + test::quoted(command) + " /dev/null");
  };
  EXPECT_THAT(on_terminal(slow("")), testing::ContainsRegex("\rreading: [0-9.]+ KiB\r.*\r +\rMade img"));
  EXPECT_THAT(on_terminal("fsck.hwfs -n --progress img"), testing::ContainsRegex("checking: +[0-9]+% \\[[#.]{20}\\]"));
  EXPECT_EQ(on_terminal(slow("-q")), "");
  EXPECT_THAT(sh(slow("")), Not(HasSubstr("\r")));
}

}  // namespace
}  // namespace hwfs::test
