// A damaged volume as its user meets it: through a mount, `hwfs get` and fsck.hwfs.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "device/open_device.h"
#include "tests/support/mount_test.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Salvage : public MountTest {
 protected:
  // Makes "img" with /file, and /tree with 300 files in it and one directory of 300 more. `damage` gets it closed.
  void make(const std::function<void(TestVolume&)>& damage) {
    TestVolume volume({16 * kMiB}, device::open_device(path("img"), {.create_bytes = 16 * kMiB}));
    const SlotNumber tree = volume.make_directory(volume.root(), "tree");
    for (const SlotNumber directory : {tree, volume.make_directory(tree, "below")}) {
      for (int i = 0; i < 300; ++i) volume.files().create(directory, fmt::format("{}", i), {.mode = S_IFREG | 0644});
    }
    const SlotNumber file = volume.create("file", bytes);
    data = volume.offset_of(volume.block_of(file, 4096));
    inode = volume.offset_of(volume.slot(file).root_inode);
    names = {volume.offset_of(volume.block_of(tree, 0)), volume.offset_of(volume.block_of(tree, 4096))};
    volume.close();
    damage(volume);
  }

  // Both ways to read past damage give these bytes, and name this range. Neither writes.
  void expect_salvage(const std::string& expected, const std::string& range) {
    sh("cp img before");
    const Outcome got = run("hwfs get --salvage img /file saved");
    EXPECT_EQ(got.status, 1);
    EXPECT_THAT(got.output, HasSubstr("/file: " + range));
    EXPECT_TRUE(read_file(path("saved")) == expected);
    EXPECT_THAT(sh("mount.hwfs img m -o ro,rescue; cp m/file copy; cmp copy saved; getfattr --only-values -n "
                   "user.hwfs.doubtful m/file"),
                testing::StartsWith(range));
    sh("hwfs umount m; cmp img before; ! hwfs get img /file refused; test ! -e refused");
  }

  std::string bytes = random_bytes(100'000, 1);
  uint64_t data = 0;
  uint64_t inode = 0;
  std::array<uint64_t, 2> names{};
};

TEST_F(Salvage, ABadBlockComesAsItLiesUntilARepairDropsIt) {
  make([&](TestVolume& volume) { volume.poke(data + 10, "oops"); });
  EXPECT_THAT(run("mount.hwfs img m -o ro; cat m/file >/dev/null").output, HasSubstr("Input/output error"));
  sh("hwfs umount m || true");
  expect_salvage(std::string(bytes).replace(4106, 4, "oops"),
                 "bytes 4096 to 8191 are doubtful: they fail their checksum");
  EXPECT_THAT(run("fsck.hwfs -n img").output,
              AllOf(testing::StartsWith("img: lost: /file: bytes 4096 to 8191\n"), HasSubstr("--salvage")));
  EXPECT_THAT(run("fsck.hwfs -fy img").output,
              AllOf(testing::StartsWith("img: lost: /file: bytes 4096 to 8191\n"), Not(HasSubstr("repaired: "))));
  expect_salvage(bytes.replace(4096, 4096, 4096, '\0'), "bytes 4096 to 8191 are doubtful: a repair gave them up");
}

TEST_F(Salvage, ABadInodeBlockIsFollowedIfItCanBe) {
  make([&](TestVolume& volume) { volume.flip_bit(inode + 4090); });
  expect_salvage(bytes, "bytes 49152 to 99999 are doubtful: the slot or inode block");
  sh(fmt::format("dd if=/dev/zero of=img bs=4K count=1 seek={} conv=notrunc", inode / 4096));
  expect_salvage(bytes.substr(0, 49152) + std::string(100'000 - 49152, '\0'),
                 "bytes 49152 to 99999 are doubtful: their pointers are lost");
}

TEST_F(Salvage, AShortImageGivesAllThatItHas) {
  make([](TestVolume& /*volume*/) {});
  sh(fmt::format("truncate -s {} img", data + 1000));
  expect_refusal("mount.hwfs img m -o ro", 32, "rescue");
  expect_refusal("mount.hwfs img m -o rescue", 1, "ro,rescue");
  expect_salvage(bytes.substr(0, 5096) + std::string(100'000 - 5096, '\0'),
                 "bytes 4096 to 99999 are doubtful: they reach past the end");
}

TEST_F(Salvage, ADamagedDirectoryGivesEioAndItsRepairFewLines) {
  for (const size_t block : {1, 0}) {
    sh("rm -rf img out");
    make([&](TestVolume& volume) { volume.flip_bit(names[block] + 4095); });
    sh("cp img before");
    EXPECT_THAT(run("hwfs get --salvage img /tree out").output, HasSubstr("/tree: its names are doubtful"));
    EXPECT_EQ(sh("find out -type f | wc -l"), "600");
    EXPECT_THAT(run("mount.hwfs img m; rm -r m/tree").output,
                AllOf(HasSubstr("Input/output error"), Not(HasSubstr("not empty"))));
    sh("hwfs umount m || true");
  }
  for (const std::string mode : {"-n", "-y"}) {
    const std::string report = run("fsck.hwfs before " + mode).output;
    EXPECT_THAT(report, testing::StartsWith("before: lost: /tree: some of its names"));
    EXPECT_LE(std::ranges::count(report, '\n'), 6) << report;
  }
  EXPECT_EQ(sh("hwfs get before / all; find all -type f | wc -l"), "601");
}

TEST_F(Salvage, ADamagedDirectoryIsNamedAndItsParentIsNot) {
  make([&](TestVolume& volume) { volume.flip_bit(names[0] + 4095); });
  sh(R"sh(mount.hwfs img m -o foreground 2>log & until mountpoint -q m; do sleep 0.01; done
          rm -r m/tree || :; rmdir m/tree || :; hwfs info m >info; hwfs scrub m >scrub || :; hwfs umount m || :; wait $!)sh");
  EXPECT_EQ(sh("grep -v 'img: /tree[:/]' log || :"), "");
  EXPECT_EQ(sh("grep 'damaged file' info | tr -s ' '"), "damaged file: /tree");
  EXPECT_THAT(sh("cat scrub"), testing::StartsWith("damaged: /tree\n"));
}

TEST_F(Salvage, EveryProgramKnowsAVolumeWhoseStartIsWiped) {
  make([](TestVolume& volume) { volume.poke(0, std::string(kMiB, '\0')); });
  sh("cp img before");
  const std::string found = "remains of an HWFS volume";
  expect_refusal("mount.hwfs img m", 32, found);
  for (const std::string command : {"hwfs ls img", "hwfs info img", "mkhwfs img"}) expect_refusal(command, 1, found);
  for (const std::string mode : {"-n", "-p", "</dev/null"}) {
    const Outcome outcome = run("fsck.hwfs img " + mode);
    EXPECT_EQ(outcome.status, 4);
    EXPECT_THAT(outcome.output, AllOf(HasSubstr("both labels are gone"), Not(HasSubstr("lost:"))));
  }
  sh("hwfs get --salvage img /file saved; mount.hwfs img m -o ro,rescue; cmp m/file saved; hwfs umount m; cmp img "
     "before");
  EXPECT_TRUE(read_file(path("saved")) == bytes);
  EXPECT_EQ(run("fsck.hwfs -y --undo undo img").status, 1);
  sh("fsck.hwfs -n img; hwfs cat img /file | cmp - saved; fsck.hwfs --apply-undo undo img; cmp img before");
}

// These are too small to lose more than their headers.
TEST_F(Salvage, ReleasedVolumesOutliveTheirHeaders) {
  sh(R"(tar -xf "$SOURCE/tests/samples/version-1.tar.xz"; hwfs get posix.img /numbers numbers
        dd if=/dev/zero of=posix.img bs=1K count=272 conv=notrunc
        for half in left right; do dd if=/dev/zero of=$half.img bs=1K seek=1024 count=136 conv=notrunc; done)");
  for (const std::string sample : {"posix.img", "raid0:left.img+right.img"}) {
    EXPECT_THAT(run("fsck.hwfs -y " + sample).output, AllOf(HasSubstr("repaired; clean"), Not(HasSubstr("lost:"))));
    sh(fmt::format("hwfs cat {} '/outer/número dos' | cmp - numbers", sample));
  }
}

}  // namespace
}  // namespace hwfs::test
