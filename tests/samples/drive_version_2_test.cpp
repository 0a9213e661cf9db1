// Every later release must replay these sector journals. See README.md before changing an expectation.
#include <gmock/gmock.h>

#include "core/check/check.h"
#include "core/posix/stack.h"
#include "device/open_device.h"
#include "tests/support/model.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using device::Access;

class DriveVersion2 : public ShellTest, public testing::WithParamInterface<const char*> {
 protected:
  void SetUp() override { sh("tar -xf \"$SOURCE/tests/samples/drive-version-2.tar.xz\""); }

  bool is_whole(Access access) {
    const auto device = device::open_device(scratch().expand(GetParam()), {.access = access});
    if (!check::check_volume(*device).problems.empty()) return false;
    posix::Stack stack(*device, {.access = access});
    const Model model = read_model(stack.files);
    stack.close();
    const auto& names = model.files.at(model.root).children;
    return names.contains("numbers") &&
           model.files.at(names.at("numbers")).contents.read(0, kMiB) == sh("seq 3000") + '\n';
  }

  void zero_journals() {
    sh("for f in *; do size=$(stat -c %s $f); truncate -s -$((2 * 509 * 4096 + 8192)) $f; truncate -s $size $f; done");
  }
};

TEST_P(DriveVersion2, IsReadThroughItsJournalWhichAWriterReplays) {
  const std::string sums = sh("cksum *");
  EXPECT_TRUE(is_whole(Access::read_only));
  EXPECT_EQ(sh("cksum *"), sums);
  EXPECT_TRUE(is_whole(Access::read_write));
  zero_journals();
  EXPECT_TRUE(is_whole(Access::read_only));
}

TEST_P(DriveVersion2, IsNotWholeWithoutItsJournal) {
  zero_journals();
  bool was_whole = false;
  code_of([&] { was_whole = is_whole(Access::read_only); });
  EXPECT_FALSE(was_whole);
}

INSTANTIATE_TEST_SUITE_P(, DriveVersion2, testing::Values("ssd:@drive.ssd", "flash:@board.nand"));

}  // namespace
}  // namespace hwfs::test
