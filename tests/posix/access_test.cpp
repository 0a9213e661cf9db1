// What a mount's kernel cannot decide for us. The mount tests hold the rest of the rules to the kernel's.
#include "core/posix/access.h"

#include <gtest/gtest.h>
#include <sys/stat.h>

#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

TEST(Access, GroupsThatAreNotKnownCountAgainstTheCaller) {
  const auto may_read = [](uint32_t mode, uint32_t gid) {
    return posix::may_look_into({.uid = 5, .groups = {7}, .has_other_groups = true}, {S_IFREG | mode, 1, gid});
  };
  EXPECT_TRUE(may_read(0644, 8));
  EXPECT_TRUE(may_read(0640, 7));
  EXPECT_FALSE(may_read(0640, 8));
  EXPECT_FALSE(may_read(0604, 8));
}

TEST(CommandFileName, IsGivenToNoStoredFile) {
  for (const auto profile : {format::Profile::posix, format::Profile::classic}) {
    TestVolume volume({4 * kMiB, profile});
    posix::FileSystem& files = volume.files();
    const SlotNumber root = volume.root();
    const SlotNumber file = volume.create("file");
    const std::string name(posix::kCommandFileName);
    EXPECT_EQ(code_of([&] { volume.create(name); }), EPERM);
    EXPECT_EQ(code_of([&] { volume.make_directory(root, name); }), EPERM);
    EXPECT_EQ(code_of([&] { files.link(file, root, name); }), EPERM);
    EXPECT_EQ(code_of([&] { files.rename(root, "file", root, name); }), EPERM);
    EXPECT_EQ(code_of([&] { files.rename(root, name, root, "other"); }), EPERM);
    EXPECT_EQ(code_of([&] { files.unlink(root, name); }), EPERM);
    EXPECT_FALSE(files.lookup(root, name));
  }
}

}  // namespace
}  // namespace hwfs::test
