#include "device/base/mount_table.h"

#include <gtest/gtest.h>
#include <sys/mount.h>

#include "device/base/text.h"

namespace hwfs::test {
namespace {

MountFlags flags_after(std::string_view words) {
  MountFlags flags = MS_NOSUID | MS_NOATIME;
  for (const std::string_view word : split(words, ',')) EXPECT_TRUE(apply_mount_flag(flags, word)) << word;
  return flags;
}

TEST(MountFlagWords, SetAndClearInOrderAndLeaveOneRuleForAccessTimes) {
  EXPECT_EQ(flags_after("ro,suid,nosymfollow,dirsync"), MS_RDONLY | MS_NOSYMFOLLOW | MS_DIRSYNC | MS_NOATIME);
  EXPECT_EQ(flags_after("ro,rw,sync,async,norelatime,nostrictatime"), MS_NOSUID | MS_NOATIME);
  EXPECT_EQ(flags_after("strictatime"), MS_NOSUID | MS_STRICTATIME);
  for (const char* words : {"atime", "relatime", "strictatime,atime", "strictatime,nostrictatime"})
    EXPECT_EQ(flags_after(words), MS_NOSUID | MS_RELATIME) << words;
}

TEST(MountFlagWords, ActionsAndOtherOptionsAreNoFlags) {
  MountFlags flags = 0;
  for (const char* word : {"", "bind", "remount", "rshared", "mand", "user", "ro=1"})
    EXPECT_FALSE(apply_mount_flag(flags, word)) << word;
  EXPECT_EQ(flags, 0);
}

TEST(MountTable, OfAProcessThatIsGoneIsEmpty) {
  EXPECT_FALSE(read_mount_table().empty());
  EXPECT_TRUE(read_mount_table("0").empty());
}

}  // namespace
}  // namespace hwfs::test
