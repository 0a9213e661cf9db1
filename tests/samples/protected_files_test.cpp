// Every release must keep the flags that this sample has. See README.md before changing an expectation.
#include <gtest/gtest.h>

#include "core/check/check.h"
#include "core/posix/stack.h"
#include "device/open_device.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using ProtectedFilesSample = ShellTest;

TEST_F(ProtectedFilesSample, KeepsItsFlagsAndItsFeatureBit) {
  sh("xz -dc $SOURCE/tests/samples/protected-files.img.xz >img");
  const auto device = device::open_device(path("img"), {});
  EXPECT_TRUE(check::check_volume(*device).is_clean());
  posix::Stack stack(*device);
  const auto flags_of = [&](const char* name) {
    return stack.files.lookup(stack.files.root(), name).value().attributes.flags;
  };
  EXPECT_EQ(stack.volume->label().read_only_features, 1);
  EXPECT_EQ(stack.engine.usage().protected_files, 2);
  EXPECT_EQ(flags_of("sealed"), 0x10);
  EXPECT_EQ(flags_of("log"), 0x20);
  EXPECT_EQ(flags_of("cache"), 0xC0);
  EXPECT_EQ(code_of([&] { stack.files.unlink(stack.files.root(), "log"); }), EPERM);
  stack.files.unlink(stack.files.root(), "cache");
  stack.close();
  EXPECT_TRUE(check::check_volume(*device).is_clean());
}

}  // namespace
}  // namespace hwfs::test
