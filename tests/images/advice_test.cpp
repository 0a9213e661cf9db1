// What the programs say of a device that is not whole, or is named wrongly.
#include "tests/images/images_test.h"

namespace hwfs::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using Advice = ImagesTest;

TEST_F(Advice, NeverLeadsToFormattingWhatHoldsData) {
  sh("mkhwfs raid0:a+b 4M; mkhwfs raid0:x+y 4M; mkhwfs ssd:drive 2M; mkhwfs plain 2M; truncate -s 4M blank; "
     "cp b wiped; dd if=/dev/zero of=wiped bs=1M count=1 conv=notrunc; cksum * >.sums");
  const auto is_harmless = AllOf(Not(HasSubstr("mkhwfs DEVICE")), Not(HasSubstr("'mkhwfs")),
                                 Not(HasSubstr("for mkhwfs")), Not(HasSubstr("-F")), Not(HasSubstr("overwrite")));
  for (const std::string device :
       {"raid0:a+gone", "raid0:lost+gone", "raid0:a+ssd:gone", "raid0:a+hdd:gone", "raid0:a+blank", "raid0:a+wiped",
        "raid0:a+y", "raid0:a+b,stripe=8K", "raid0:a+nbd+unix:///?socket=gone", "a", "drive", "ssd:plain",
        "ssd:drive,nand.buses=7", "plain,offset=1M", "gone,offset=1M", "/dev/gone"}) {
    for (const std::string program : {"hwfs ls ", "fsck.hwfs -n "}) {
      const Outcome outcome = run(program + quoted(device));
      EXPECT_NE(outcome.status, 0) << device;
      EXPECT_THAT(outcome.output, is_harmless) << device;
    }
  }
  for (const std::string device : {"a+gone", "a+gone 4M", "gone+a 4M", "a+ssd:gone", "blank+a", "wiped+a", "a+y"}) {
    const Outcome outcome = run("mkhwfs raid0:" + device);
    EXPECT_NE(outcome.status, 0) << device;
    EXPECT_THAT(outcome.output, is_harmless) << device;
  }
  sh("cksum * | cmp - .sums");
  expect_refusal("hwfs ls raid0:a+gone", 1, "a member of the array is missing: gone does not exist");
  expect_refusal("hwfs ls gone", 1, "make it with 'mkhwfs DEVICE SIZE'");
}

TEST_F(Advice, AMemberOrDriveWhoseStartIsDamagedIsStillNotFormatted) {
  sh("mkhwfs raid0:a+b 4M; mkhwfs ssd:drive 2M; for f in a drive; do dd if=/dev/zero of=$f bs=4K count=1 conv=notrunc; "
     "done");
  expect_refusal("mkhwfs a", 1, "holds a member of an array");
  expect_refusal("mkhwfs drive", 1, "holds a simulated drive whose header is damaged");
  sh("dd if=/dev/zero of=a bs=1M count=1 conv=notrunc");
  expect_refusal("mkhwfs raid0:a+new 4M", 1, "a holds data");
}

}  // namespace
}  // namespace hwfs::test
