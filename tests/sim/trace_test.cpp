#include "tools/sim/trace/trace.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <sstream>

#include "tests/support/errors.h"

namespace hwfs::sim {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// A write of 4 KiB at 8 KiB, and 250 us later a read of 512 bytes at 1 MiB.
const std::string two_requests = "0 write 8192+4096\n250000 read 1048576+512\n";
const std::string fio_sample = "fio version 3 iolog\n3 f add\n9 f open\n50 f write 8192 4096\n300 f read 1048576 512\n";
const std::string msr_sample =
    "128166372003061629,hm,0,Write,8192,4096,9\n128166372003064129,hm,0,Read,1048576,512,9\n";
const std::string mqsim_sample = "1000 0 16 8 0\n251000 0 2048 1 1\n";
const std::string blkparse_sample =
    "  8,0  1  1  0.999900000  70  Q  WS 16 + 8 [a b]\n"
    "  8,0  1  2  1.000000000  70  D  WS 16 + 8 [a b]\n"
    "  8,0  0  0  1.000000100   0  m   N cfq70 insert_request\n"
    "  8,0  1  3  1.000200000   0  C  WS 16 + 8 [0]\n"
    "  8,0  1  4  1.000210000  71  D   R 36 (12 01 80 00 fe 00 ..) [scsi_id]\n"
    "  8,0  1  5  1.000250000  70  D  RA 2048 + 1 [a b]\n"
    "CPU1 (sda):\n Reads Queued:   0,   0KiB\t Writes Queued:  1,  4KiB\n\nSkips: 0 forward (0 -   0.0%)\n";

Trace trace_of(const std::string& text) {
  std::istringstream stream(text);
  return {stream, "t"};
}

std::string requests_in(const std::string& text) {
  constexpr std::array kNames = {"read", "write", "flush", "discard"};
  std::string listing;
  trace_of(text).for_each([&](const TraceRecord& record) {
    listing += fmt::format("{} {} {}+{}\n", record.time_ns, kNames[static_cast<size_t>(record.operation)],
                           record.offset_bytes, record.length_bytes);
  });
  return listing;
}

std::string refusal_of(const std::string& text) {
  return test::message_of([&] { trace_of(text); });
}

std::string replaced(const std::string& text, char letter, const std::string& with) {
  std::string changed;
  for (const char own : text) changed += own == letter ? with : std::string(1, own);
  return changed;
}

std::string widened(const std::string& text, bool big_endian) {
  std::string wide;
  for (const char letter : text) wide += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return wide;
}

std::string in_capitals(std::string text) {
  for (char& letter : text) letter = static_cast<char>(std::toupper(letter));
  return text;
}

TEST(Trace, EveryFormatGivesTheSameRequestsHoweverItWasSaved) {
  for (const std::string& clean : {fio_sample, msr_sample, mqsim_sample, blkparse_sample}) {
    const std::string windows = replaced(clean, '\n', "\r\n");
    for (const std::string& saved :
         {clean, "\xEF\xBB\xBF" + windows, replaced(clean, '\n', "\r"), "\xFF\xFE" + widened(windows, false),
          "\xFE\xFF" + widened(clean, true), widened(clean, false), in_capitals(clean), "# note\n\n" + clean + "\n\n",
          replaced(clean, '\n', " \t\n"), clean.substr(0, clean.size() - 1), replaced(clean, ' ', "\t")}) {
      EXPECT_EQ(requests_in(saved), two_requests) << saved;
    }
  }
}

TEST(Trace, ACsvMayHaveBeenThroughASpreadsheet) {
  for (const std::string& saved :
       {"Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n" + msr_sample + ",,,,,,\n",
        replaced(msr_sample, '\n', ",\n"), replaced(msr_sample, ',', ";"), replaced(msr_sample, ',', "\t"),
        replaced(msr_sample, ',', ", "),
        std::string(
            "\"Size\",\"TYPE\",offset,timestamp,host\n4096,\"write\",8192,7,\"a,b\"\n512,read,1048576,2507,c\n")}) {
    EXPECT_EQ(requests_in(saved), two_requests) << saved;
  }
  EXPECT_THAT(refusal_of("1.28166E+17,hm,0,Write,8192,4096,9\n"),
              HasSubstr("t:1: the timestamp '1.28166E+17' has been"));
  EXPECT_THAT(refusal_of(msr_sample + "#VALUE!,hm,0,Write,8192,4096,9\n"), HasSubstr("t:3: the timestamp must be"));
}

TEST(Trace, FlushesTrimsAndWaitsAreKept) {
  EXPECT_EQ(requests_in("fio version 2 iolog\nf write 0 512\nf wait 7 0\nf sync 0 0\nf trim 512 1024\nf close\n"),
            "0 write 0+512\n7000 flush 0+0\n7000 discard 512+1024\n");
  EXPECT_EQ(requests_in("8,0 0 1 0.1 5 Q FWS [j]\n8,0 0 2 0.2 5 Q FWFS 8 + 1 [j]\n8,0 0 3 0.3 5 Q DS 2 + 2 [j]\n"),
            "0 flush 0+0\n100000000 flush 0+0\n100000000 write 4096+512\n200000000 discard 1024+1024\n");
}

TEST(Trace, ItSaysWhatItSmoothedOver) {
  const std::string text = "500 0 0 1 0\n400 1 8 1 0\n600 0 16 1 0\n";
  EXPECT_EQ(requests_in(text), "0 write 0+512\n0 write 4096+512\n100 write 8192+512\n");
  EXPECT_THAT(trace_of(text).notes(), ElementsAre(HasSubstr("several disks"), HasSubstr("1 had earlier times")));
}

TEST(Trace, ANegativeTimeOfBlkparseIsNoLeapOfFortyYears) {
  EXPECT_EQ(requests_in("8,0 0 1 0.0 5 D W 0 + 1\n8,0 1 1 1266874889.709000000 5 D W 1 + 1\n8,0 0 2 0.5 5 D W 2 + 1\n"),
            "0 write 0+512\n0 write 512+512\n500000000 write 1024+512\n");
}

TEST(Trace, ABadLineIsNamedByItsNumber) {
  EXPECT_THAT(refusal_of(fio_sample + "\n400 f writ 0 512\n"), HasSubstr("t:7: 'writ' is none of fio's actions"));
  EXPECT_THAT(refusal_of(fio_sample + "400 f write 0\n"), HasSubstr("t:6: the length is missing"));
  EXPECT_THAT(refusal_of(replaced(msr_sample, '\n', "\r\n") + "1,hm,0,Read,-5,1,1"),
              HasSubstr("t:3: the offset must be"));
  EXPECT_THAT(refusal_of(msr_sample + "1,hm,0,Read,1,024,512,1"), HasSubstr("t:3: it has 8 fields"));
  EXPECT_THAT(refusal_of(mqsim_sample + "1 0 8 8 2\n"), HasSubstr("t:3: the type must be 0"));
  EXPECT_THAT(refusal_of(mqsim_sample + "1 0 99999999999999999 8 1\n"),
              HasSubstr("t:3: the sector 99999999999999999 is too"));
  EXPECT_THAT(refusal_of("8,0 1 2 0.1 7 D W 16 + 8 [a]\n8,0 1 2 0.2 7 D W 16"), HasSubstr("t:2: 'SECTOR + COUNT'"));
  EXPECT_THAT(refusal_of("8,0 1 2 0.1 7 D W 16 + 8 [a]\noops"), HasSubstr("t:2: a line of blkparse"));
}

TEST(Trace, OtherContentsAreNamed) {
  EXPECT_THAT(refusal_of(""), HasSubstr("holds no read, write or trim"));
  EXPECT_THAT(refusal_of("Dear reader\n"), HasSubstr("t:1: 'Dear reader' does not start"));
  EXPECT_THAT(refusal_of("\x1F\x8B\x08"), HasSubstr("zcat"));
  EXPECT_THAT(refusal_of(std::string(100'000, 'x')), HasSubstr("not a line of text"));
}

TEST(Trace, ALongOneComesBackWholeAndInOrder) {
  constexpr uint64_t kLines = 10'000;
  std::string text;
  for (uint64_t i = 0; i < kLines; ++i) text += fmt::format("{0} 0 {0} 1 1\r\n", i);
  uint64_t seen = 0;
  trace_of("\xFF\xFE" + widened(text, false)).for_each([&](const TraceRecord& record) {
    if (record.offset_bytes == 512 * seen && record.line == seen + 1) ++seen;
  });
  EXPECT_EQ(seen, kLines);
}

}  // namespace
}  // namespace hwfs::sim
