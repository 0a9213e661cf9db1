// Every release must recover these volumes as this one does. See README.md before changing an expectation.
#include <gtest/gtest.h>

#include "core/check/check.h"
#include "core/posix/stack.h"
#include "device/open_device.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using OneFlushSample = ShellTest;

TEST_F(OneFlushSample, HasItsLastCommitUnlessThatIsTorn) {
  sh("tar -xf $SOURCE/tests/samples/one-flush.tar.xz");
  for (const auto& [name, word] :
       {std::pair("confirmed.img", "newer"), std::pair("unconfirmed.img", "newer"), std::pair("torn.img", "older")}) {
    SCOPED_TRACE(name);
    const auto device = device::open_device(path(name), {});
    EXPECT_TRUE(check::check_volume(*device).is_clean());
    posix::Stack stack(*device);
    EXPECT_EQ(stack.volume->label().incompatible_features, 1);
    ByteVector bytes(19);
    stack.files.read(stack.files.lookup(stack.files.root(), "file").value().slot, 0, bytes);
    EXPECT_EQ(as_text(bytes), fmt::format("the {} contents\n", word));
    stack.close();
    EXPECT_EQ(stack.volume->label().incompatible_features, 0);
    EXPECT_TRUE(check::check_volume(*device).is_clean());
  }
}

}  // namespace
}  // namespace hwfs::test
