// Every release must assemble this mirror as this one does. See README.md before changing an expectation.
#include <gmock/gmock.h>

#include "core/check/check.h"
#include "core/upkeep/rebuild.h"
#include "device/open_device.h"
#include "device/raid/mirror_set.h"
#include "device/raid/mirroring.h"
#include "tests/support/errors.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

class MirrorSample : public ShellTest {
 protected:
  void SetUp() override { sh("tar -xf $SOURCE/tests/samples/mirror.tar.xz"); }

  std::unique_ptr<device::Device> open(std::string_view members) {
    return device::open_device("raid1:" + scratch().expand(members), {.degraded = true});
  }
};

TEST_F(MirrorSample, HasAMemberInEachStateAndIsRebuiltFromThere) {
  {
    const auto mirror = open("@whole.img+@old.img+@stale.img+@rebuilding.img");
    const device::raid::MirrorSet& members = *device::mirrors_of(*mirror).at(0);
    std::vector<std::string_view> states(members.size());
    for (size_t number = 0; number < members.size(); ++number) states[number] = name_of(members[number].state);
    EXPECT_THAT(states, testing::ElementsAre("in sync", "in sync", "stale", "rebuilding"));
    EXPECT_EQ(mirror->geometry().size_bytes, 4 * kMiB);
    EXPECT_EQ(members.rebuilt_to(), 1025);
  }
  for (const char* members : {"@whole.img+@old.img+@rebuilding.img", "@rebuilding.img+@stale.img"}) {
    const auto mirror = open(members);
    posix::Stack stack(*mirror);
    upkeep::run_to_end(stack, *upkeep::start_rebuild(stack));
    stack.close();
  }
  const auto alone = open("@stale.img");
  EXPECT_TRUE(check::check_volume(*alone).is_clean());
  posix::Stack stack(*alone);
  for (const auto& [name, offset] : {std::pair("first", 3'000'000), std::pair("second", 0)}) {
    const std::string line = fmt::format("the {} file\n", name);
    ByteVector bytes(line.size());
    stack.files.read(stack.files.lookup(stack.files.root(), name).value().slot, offset, bytes);
    EXPECT_EQ(as_text(bytes), line);
  }
}

TEST_F(MirrorSample, HasAMemberThatHasDiverged) {
  EXPECT_THAT(message_of([&] { open("@whole.img+@diverged.img"); }), testing::HasSubstr("have diverged"));
}

}  // namespace
}  // namespace hwfs::test
