// The accelerator example, against a naive search on the genome of phage lambda.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <sstream>

#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

constexpr const char* kGenome = "/usr/share/doc/bowtie2/examples/reference/lambda_virus.fa.gz";

class Accelerator : public ShellTest {
 protected:
  void SetUp() override {
    if (!std::filesystem::exists(kGenome)) {
      if (std::getenv("CI") != nullptr) FAIL() << kGenome << " is missing";
      GTEST_SKIP() << "this test needs the package bowtie2-examples";
    }
    sh(fmt::format("zcat {} >genome.fa", kGenome));
    genome = sh("tail -n +2 genome.fa | tr -d '\\n'");
    ASSERT_EQ(genome.size(), 48502);
    // A stretch of the genome with a change and an unknown base in it, and then its own start again.
    query = genome.substr(20'000, 400) + genome.substr(20'000, 30);
    query[100] = query[100] == 'A' ? 'C' : 'A';
    query[200] = 'N';
    write_file(path("query.fa"), ">query\n" + query + "\n");
  }

  // Compares every position with every other.
  std::string naive_hits(const std::string& name, const std::string& bases) const {
    std::string lines;
    const char* ours = bases.c_str();
    const char* theirs = query.c_str();
    for (size_t at = 0, size = bases.size(), query_size = query.size(); at < size; ++at) {
      for (size_t in_query = 0; in_query < query_size; ++in_query) {
        size_t same = 0;
        while (same < 11 && ours[at + same] == theirs[in_query + same] && ours[at + same] != 'N' &&
               ours[at + same] != 0)
          ++same;
        if (same == 11) lines += fmt::format("{}\t{}\t{}\t{}\n", name, at + 1, in_query + 1, bases.substr(at, 11));
      }
    }
    return lines;
  }

  std::string genome, query;
};

TEST_F(Accelerator, FindsWhatANaiveSearchFindsAndGainsFromMoreNodes) {
  const std::string wanted = naive_hits("gi|9626243|ref|NC_001416.1|", genome);
  EXPECT_GT(std::ranges::count(wanted, '\n'), 380);
  EXPECT_EQ(sh("accelerator genome.fa query.fa >out; grep -v '^#' out") + "\n", wanted);
  double one = 0, four = 0, eight = 0;
  std::istringstream(sh("grep -o '[0-9.]* us modelled' out | cut -d' ' -f1")) >> one >> four >> eight;
  EXPECT_GT(one, 1.5 * four);
  EXPECT_GE(four, eight);
  EXPECT_GT(eight, 48502 / 400.0);  // The engine moves 400 bytes a microsecond.
}

TEST_F(Accelerator, KeepsSequencesApartHoweverTheFileIsWritten) {
  genome[20'200] = genome[20'300] = 'N';
  std::string fasta = "\xEF\xBB\xBF>empty\r\n", wanted;
  size_t start = 19'000;
  for (const size_t length : {1024, 10, 11, 100, 1, 3000}) {
    std::string bases = genome.substr(std::exchange(start, start + length), length);
    wanted += naive_hits(fmt::format("s{}", length), bases);
    for (size_t i = 0; i < length; i += 3) bases[i] = static_cast<char>(std::tolower(bases[i]));
    fasta +=
        fmt::format(">s{} a part\r\n{}\r\n\r\n{}\r\n", length, bases.substr(0, length / 2), bases.substr(length / 2));
  }
  write_file(path("parts.fa"), fasta);
  EXPECT_EQ(sh("accelerator - query.fa <parts.fa >out; grep -v '^#' out") + "\n", wanted);
  EXPECT_THAT(read_file(path("out")), HasSubstr("7 read commands"));
}

TEST_F(Accelerator, RefusesWhatIsNotFasta) {
  expect_refusal(fmt::format("accelerator {} query.fa", kGenome), 1, "compressed; unpack it with zcat");
  expect_refusal("echo ACGT | accelerator - query.fa", 1, "-:1: this is not FASTA");
  expect_refusal("printf '>a\\nACGT\\n' | accelerator genome.fa -", 1, "at least 11 bases");
  expect_refusal("accelerator missing.fa query.fa", 1, "cannot open missing.fa");
  expect_refusal("accelerator genome.fa query.fa genome.fa", 1, "no disk image");
}

}  // namespace
}  // namespace hwfs::test
