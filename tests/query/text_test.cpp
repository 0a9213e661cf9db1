// Instructions and results as text.
#include <gmock/gmock.h>

#include "core/query/operation.h"
#include "core/query/result.h"
#include "tests/support/errors.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using query::Instruction;
using testing::HasSubstr;

TEST(Instruction, IsReadAsDocumented) {
  EXPECT_EQ(query::parse_instruction("  search\tword=a%20b%0a%00 file=x=y%25 word=\xff= offset=1K length=7 \r"),
            (Instruction{"search", "x=y%", {std::string("a b\n\0", 5), "\xff="}, 1024, 7}));
}

TEST(Instruction, CarriesAnyBytes) {
  for (uint64_t seed = 0; seed < 50; ++seed) {
    const Instruction sent{"search", "a \n%", {random_bytes(1 + seed * 9, seed), "w"}, seed, seed, seed, seed % 2 == 0};
    EXPECT_EQ(query::parse_instruction(format_instruction(sent)), sent);
  }
}

TEST(Instruction, ThatIsWrongIsRefusedWithItsCause) {
  const std::vector<std::tuple<std::string, int, std::string>> cases = {
      {"", EINVAL, "no operation"},
      {"file=f word=w", EINVAL, "no operation"},
      {"grep file=f word=w", EINVAL, "'grep' is not an operation; use checksum or search"},
      {"search word=w", EINVAL, "no file"},
      {"search file=f", EINVAL, "needs a word"},
      {"checksum file=f word=w", EINVAL, "takes no word"},
      {"search file=f word=two words", EINVAL, "'words' has no key"},
      {"search file=f word=", EINVAL, "empty"},
      {"search file=f word=50%", EINVAL, "%25"},
      {"search file=f word=%4g", EINVAL, "'%4g'"},
      {"search file=f word=%-1", EINVAL, "'%-1'"},
      {"search file=f file=g word=w", EINVAL, "twice"},
      {"search file=f ward=w", EINVAL, "'ward' is not a key"},
      {"search file=f word=w offset=-1", EINVAL, "offset must be a size"},
      {"search file=f word=w length=99999999999999999999", EINVAL, "length must be a size"},
      {"search file=f word=w wait=maybe", EINVAL, "yes or no"},
      {"search file=f word=w\nsearch", EINVAL, "more than one line"},
      {"search file=.. word=w", EINVAL, "in this directory"},
      {"search file=d/f word=w", EINVAL, "in this directory"},
      {"search file=..%2Ff word=w", EINVAL, "in this directory"},
      {"search file=f%00 word=w", EINVAL, "in this directory"},
      {"search word=w file=" + std::string(256, 'f'), ENAMETOOLONG, "no name is as long"},
      {"search file=f word=" + std::string(4001, 'w'), E2BIG, "longer than 4000 bytes"},
      {"search file=f word=v word=w positions=70000", E2BIG, "ask for fewer"},
      {"search file=f word=w" + std::string(128 * kKiB, ' '), E2BIG, "longer than 128 KiB"}};
  for (const auto& [line, code, phrase] : cases) {
    const auto accept = [&text = line] { query::operation_for(query::parse_instruction(text)); };
    EXPECT_EQ(code_of(accept), code) << phrase;
    EXPECT_THAT(message_of(accept), HasSubstr(phrase));
  }
}

TEST(Result, IsReadBackAndLeavesRoomForMore) {
  const query::WordResult word{"done=1 message=\n", 3, {0, 1ULL << 40}};
  const query::Result result =
      query::parse_result(format_word(word) + "other=line\ndone=1 bytes=9 seconds=0.25 other=key\n");
  EXPECT_THAT(result.words, testing::ElementsAre(word));
  EXPECT_EQ(format_progress(result.progress), "done=1 bytes=9 seconds=0.250000\n");

  const std::string failure = query::format_failure(ENOENT, "no 'a\ndone=1'");
  EXPECT_EQ(failure, "done=1 error=ENOENT message=no 'a\\x0adone=1'\n");
  EXPECT_EQ(message_of([&] { query::parse_result(failure); }), "no 'a\\x0adone=1'");
}

}  // namespace
}  // namespace hwfs::test
