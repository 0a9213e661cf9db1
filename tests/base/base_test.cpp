#include <gmock/gmock.h>

#include "device/base/crc32c.h"
#include "device/base/size.h"
#include "device/base/text.h"
#include "tests/support/errors.h"

namespace hwfs::test {
namespace {

TEST(Crc32c, GivesTheStandardCheckValueWholeOrInParts) {
  EXPECT_EQ(crc32c(text_bytes("123456789")), 0xE3069283);
  EXPECT_EQ(crc32c(text_bytes("6789"), crc32c(text_bytes("12345"))), 0xE3069283);
}

TEST(Crc32c, ASealCoversEveryByte) {
  ByteVector bytes(64, std::byte{7});
  seal(bytes, magic_word("TEST"));
  EXPECT_EQ(as_text(bytes).substr(0, 4), "TEST");
  for (std::byte& byte : bytes) {
    ASSERT_TRUE(is_sealed(bytes, magic_word("TEST")));
    byte ^= std::byte{1};
    EXPECT_FALSE(is_sealed(bytes, magic_word("TEST")));
    byte ^= std::byte{1};
  }
}

TEST(Size, ReadsBinaryDecimalAndFractionalSizes) {
  EXPECT_EQ(parse_size("4096"), 4096);
  EXPECT_EQ(parse_size("100", 1024), 102400);
  EXPECT_EQ(parse_size("100B", 1024), 100);
  EXPECT_EQ(parse_size("4k"), 4096);
  EXPECT_EQ(parse_size("4 KiB"), 4096);
  EXPECT_EQ(parse_size("1.5G"), 1536 * kMiB);
  EXPECT_EQ(parse_size(".5t"), 512 * kGiB);
  EXPECT_EQ(parse_size("3kB"), 3000);
  EXPECT_EQ(parse_size("0.1GB"), 100'000'000);
}

TEST(Size, RefusesWhatIsNotASize) {
  for (const char* text : {"", ".", "G", "-1", "1e3", "1..2", "1,5G", "4X", "4KBs", "0x10", "8192P",
                           "99999999999999999999999999999999999999999999"}) {
    EXPECT_EQ(code_of([&] { parse_size(text); }), EINVAL) << text;
  }
}

TEST(Size, PrintsTheLargestWholeUnit) {
  EXPECT_EQ(format_size(0), "0 B");
  EXPECT_EQ(format_size(4096), "4 KiB");
  EXPECT_EQ(format_size(1536 * kMiB), "1.5 GiB");
}

TEST(Text, KeepsLettersAndEscapesWhatATerminalWouldObey) {
  EXPECT_EQ(printable("naïve 文件 {}"), "naïve 文件 {}");
  EXPECT_EQ(printable("a\nb\x1b[2J\x7f"), "a\\x0ab\\x1b[2J\\x7f");
  EXPECT_EQ(printable("\xed\xa0\x80\xf4\x90\x80\x80"), R"(\xed\xa0\x80\xf4\x90\x80\x80)");  // A surrogate; too high.
  EXPECT_EQ(printable("\xff\xc0\xaf\xc2\x9b\xe6"), "\\xff\\xc0\\xaf\\xc2\\x9b\\xe6");
}

}  // namespace
}  // namespace hwfs::test
