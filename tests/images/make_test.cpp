// mkhwfs -d
#include <sys/stat.h>

#include <random>

#include "core/check/check.h"
#include "core/posix/make_volume.h"
#include "device/ram_device.h"
#include "tests/images/images_test.h"
#include "tests/support/errors.h"
#include "tools/files/copy_in.h"
#include "tools/files/space.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using Make = ImagesTest;

constexpr const char* kTar = "tar --format=posix --sparse --xattrs --xattrs-include='*' --acls ";

TEST_F(Make, KeepsEverythingFromADirectoryAnArchiveOrAStream) {
  make_tree();
  const std::string expected = describe("tree");
  sh(kTar + std::string("-cf all.tar -C tree .; tar --format=posix -S --acls --xattrs --xattrs-exclude='system.*' -czf "
                        "acls.tgz -C tree ."));
  for (const std::string command : {"mkhwfs -q -d tree img", "mkhwfs -q -b 1K -d all.tar img 4M",
                                    "cat all.tar | mkhwfs -q -d - img", "mkhwfs -q -b 64K -d acls.tgz img"}) {
    sh("rm -rf img out; " + command + "; fsck.hwfs -n img; hwfs get img / out");
    EXPECT_EQ(describe("out"), expected) << command;
    EXPECT_LT(std::stoi(sh("du -ck out/sparse out/hole | tail -1")), 200) << command;
  }
}

TEST_F(Make, AnOrdinaryUserKeepsAnArchivesOwnersAndDevices) {
  sh(as_user(R"sh(echo x >f; chmod 4755 f; tar cf a.tar --owner=x:12 --group=y:34 f -C / dev/null
    mkhwfs -q -d a.tar img)sh"));
  EXPECT_THAT(sh("hwfs ls -lR home/img"), AllOf(testing::ContainsRegex("crw-rw-rw- +1 +12 +34 +1,3 .* dev/null"),
                                                testing::ContainsRegex("-rwsr-xr-x +1 +12 +34 +2 .* f")));
  expect_refusal(as_user("hwfs get img / out"), 1, "/dev/null: only root can make a device node");
  EXPECT_EQ(sh("stat -c %a home/out/f"), "755");
  expect_refusal(as_user("mkdir d; echo x >d/secret; chmod 0 d/secret; mkhwfs -d d new"), 1,
                 "cannot read d/secret: Permission denied");
  if (geteuid() != 0) return;
  EXPECT_EQ(sh("hwfs get home/img / out; stat -c '%a %u:%g %t,%T' out/f out/dev/null"),
            "4755 12:34 0,0\n666 12:34 1,3");
}

TEST_F(Make, GivesTheSameBytesWhateverTheOrderTimesAndHoles) {
  make_tree();
  sh(std::string(R"sh(export SOURCE_DATE_EPOCH=1500000000; make="mkhwfs -q -U 1b4e28ba-2fa1-41d2-883f-0016d3cca427"
    touch tree/nothing; $make -d tree first
    cp -a --sparse=never tree copy; touch copy/nothing; touch -a copy/long; (umask 77; TZ=Asia/Tokyo $make -d copy second)
    (cd tree; find . -print0 | sort -rz | )sh") +
     kTar + R"sh( -c --null --no-recursion -T -) | $make -d - third
    tr '\0' x <first >fourth; $make -F -d tree fourth
    for other in second third fourth; do cmp first $other; done)sh");
  EXPECT_THAT(sh("hwfs ls -l first"), AllOf(HasSubstr("2017-07-14T02:40:00Z nothing"), HasSubstr("2001-02-0")));
  expect_refusal("SOURCE_DATE_EPOCH=today mkhwfs -d tree img", 1, "SOURCE_DATE_EPOCH must be a whole number");
}

TEST_F(Make, RefusesAnArchiveThatLeadsOutOfItsTreeOrIsNotWhole) {
  sh(R"sh(mkdir outside; echo x >f; ln f g; ln -s $PWD/outside link; seq 9999 >long
    tar cPf up.tar --transform 's,^f,a/../../f,' f; tar cf link.tar link; tar rf link.tar --transform 's,^f,link/f,' f
    tar cPf hard.tar --transform 's,^f,/etc/passwd,Rh' f g; tar cf long.tar f long
    head -c 1024 long.tar >no-end.tar; head -c 9999 long.tar >short.tar; tar cPf absolute.tar $PWD/f)sh");
  for (const auto& [archive, cause] :
       std::map<std::string, std::string>{{"up.tar", "a/../../f: a name with '..'"},
                                          {"link.tar", "link/f: its path leads through a symbolic link"},
                                          {"hard.tar", "g: it is a hard link to /etc/passwd, which is no earlier file"},
                                          {"no-end.tar", "cut short"},
                                          {"short.tar", "cut short"},
                                          {"long", "neither a directory nor a tar archive"},
                                          {"/dev/null", "neither a directory nor a tar archive"}}) {
    expect_refusal("mkhwfs -d " + archive + " img", 1, cause);
    expect_refusal("cat " + archive + " | mkhwfs -d - img || exit 1", 1, cause);
  }
  EXPECT_EQ(sh("test ! -e img; ls outside; mkhwfs -q -d absolute.tar img; hwfs cat img $PWD/f"), "x");
}

TEST_F(Make, RefusesTheCommandFilesNameBeforeItTouchesTheDevice) {
  expect_refusal("mkdir d; : >d/.hwfs-command; mkhwfs -q img 2M; cp img before; mkhwfs -F -d d img", 1,
                 "d/.hwfs-command: that name is kept");
  sh("cmp img before");
}

TEST_F(Make, ALaterEntryReplacesAnEarlierOneAndNeverWritesThroughIt) {
  EXPECT_EQ(sh(R"sh(echo first >f; ln -s f link; tar cf a.tar f link; rm link; echo second >link; tar rf a.tar link
    mkhwfs -q -d a.tar img; hwfs cat img f; hwfs cat img link)sh"),
            "first\nsecond");
}

TEST_F(Make, SaysWhatSizeWouldDoAndTouchesNothingUntilThen) {
  sh("mkdir d; seq 500000 >d/f; mkhwfs -q old 8M; cp old before");
  const std::string said = run("mkhwfs -F -d d old 2M").output;
  ASSERT_THAT(said, HasSubstr("do not fit in 2 MiB; give a size of at least "));
  const std::string size = sh("sed 's/.*at least //; s/[ ,].*//' <<<" + test::quoted(said));
  sh("cmp old before; mkhwfs -n -d d new; test ! -e new; mkhwfs -d d new " + size + "; hwfs cat new f | cmp - d/f");
  EXPECT_THAT(sh(": >empty; mkhwfs -d d empty; mkhwfs -F -d d old"),
              AllOf(HasSubstr("of 5 MiB"), HasSubstr("of 8 MiB")));
  EXPECT_THAT(sh("cp old d/self; mkhwfs -F -d d d/self"), HasSubstr("leaving out d/self"));
  expect_refusal("ulimit -f 100; mkhwfs -d d limited", 1, "File too large");
  sh("test ! -e limited");
}

TEST_F(Make, AClassicVolumeTakesOnlyShortNamesOfFiles) {
  sh("mkdir d; seq 9999 >d/a; ln d/a d/b; mkhwfs -q -T classic -b 64 -d d img; fsck.hwfs -n img; hwfs get img / out; "
     "diff -r d out");
  expect_refusal("mkdir d/sub; mkhwfs -T classic -d d new", 1, "d/sub: a classic volume cannot hold a directory");
  expect_refusal("touch d/a23456789; mkhwfs -T classic -d d new", 1, "8 bytes at most");
}

// The contents of its files are zeros.
std::shared_ptr<tools::Node> random_node(std::mt19937_64& random, bool is_posix, int depth) {
  const auto up_to = [&](int bits) { return random() % (uint64_t{2} << random() % bits); };
  auto node = std::make_shared<tools::Node>(tools::Node{.mode = S_IFREG | 0644, .source_path = "/dev/zero"});
  if (depth == 0 || (is_posix && depth < 3 && random() % 16 == 0)) {
    node->mode = S_IFDIR | 0755;
    for (uint64_t count = depth == 0 ? random() % 150 : up_to(5); count > 0; --count) {
      node->children[std::to_string(count) + std::string(is_posix ? up_to(8) % 250 : 0, 'n')] =
          random_node(random, is_posix, depth + 1);
    }
  } else if (is_posix && random() % 8 == 0) {
    node->mode = S_IFLNK | 0777;
    node->link_target.assign(1 + up_to(11), 't');
  } else {
    for (uint64_t count = random() % 4; count > 0; --count) {
      node->pieces.push_back({node->size_bytes + up_to(is_posix ? 32 : 20), 1 + up_to(16)});
      node->size_bytes = node->pieces.back().end_bytes();
    }
  }
  for (int i = 0; is_posix && i < 3 && random() % 6 == 0; ++i)
    node->xattrs[fmt::format("user.{}", i)] = std::string(up_to(15), 'v');
  return node;
}

TEST(AutomaticSize, AlwaysFitsAndWastesLittle) {
  const char* more = std::getenv("HWFS_SEEDS");
  for (int seed = 0; seed < (more != nullptr ? std::stoi(more) : 20); ++seed) {
    std::mt19937_64 random(seed);
    const bool is_posix = seed % 4 != 0;
    format::VolumePlan plan{0, is_posix ? format::Profile::posix : format::Profile::classic,
                            (is_posix ? kKiB : 64) << random() % 5};
    const auto root = random_node(random, is_posix, 0);
    tools::choose_ranges(*root, plan.block_bytes);
    plan.size_bytes = tools::size_for(*root, plan, tools::Room::just_enough);
    device::RamDevice device(plan.size_bytes);
    tools::Job job("test", "ram:1M", ProgressBar::When::never);
    const auto fill = [&](posix::FileSystem& files) {
      tools::copy_contents_in(files, *root, files.root(), "/", job);
      EXPECT_LT(files.capacity().usable_blocks * plan.block_bytes, 256 * kKiB + plan.size_bytes / 50) << seed;
    };
    ASSERT_EQ(message_of([&] { posix::make_volume(device, format::plan_label(plan), fill); }), "") << seed;
    ASSERT_TRUE(check::check_volume(device).is_clean()) << seed;
  }
}

}  // namespace
}  // namespace hwfs::test
