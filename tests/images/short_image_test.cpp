// Reading an image that was cut short.
#include "tests/images/images_test.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using ShortImage = ImagesTest;

TEST_F(ShortImage, IsReadWithAWarningAndNeverWritten) {
  make_tree();
  sh("mkhwfs -q -d tree img 8M; hwfs resize img 64M; truncate -s 9000001 img; cp img before");
  for (const std::string command : {"ls -lR img", "cat img long", "get img / out"}) {
    EXPECT_EQ(sh("hwfs " + command + " >/dev/null"),
              "hwfs: img: it was cut short, and has 9000001 of its 67108864 bytes; files in the missing part cannot "
              "be read");
  }
  EXPECT_EQ(describe("out"), describe("tree"));
  for (const std::string command : {"put img before /", "mkdir img d", "rm img long", "trim img"})
    expect_refusal("hwfs " + command, 1, "too short");
  sh("cmp img before");
}

TEST_F(ShortImage, AFileInTheMissingPartIsAnErrorAndNotZeros) {
  for (const std::string profile : {"posix", "classic"}) {
    SCOPED_TRACE(profile);
    sh("rm -rf img out; echo whole >early; seq 900000 >late; mkhwfs -q -T " + profile +
       " img 16M; hwfs put img early /; hwfs put img late /; truncate -s 5000001 img");
    const Outcome got = run("hwfs get img / out");
    EXPECT_EQ(got.status, 1);
    EXPECT_THAT(got.output, AllOf(HasSubstr("/late: reading"), HasSubstr("cut short before")));
    EXPECT_EQ(sh("ls -A out; cat out/early"), "early\nwhole");
    EXPECT_EQ(run("hwfs cat img late >start").status, 1);
    sh("test -s start; cmp -n $(stat -c %s start) start late");
  }
}

}  // namespace
}  // namespace hwfs::test
