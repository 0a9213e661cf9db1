#include "tools/sim/trace/trace.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/errors.h"
#include "tests/support/text_source.h"

namespace hwfs::sim {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// A write of 4 KiB at 8 KiB, and 250 us later a read of 512 bytes at 1 MiB.
const std::string two_requests = "0 write 8192+4096\n250000 read 1048576+512\n";
const std::string fio_sample = "fio version 3 iolog\n3 f add\n9 f open\n50 f write 8192 4096\n300 f read 1048576 512\n";
const std::string msr_sample =
    "128166372003061629,hm,0,Write,8192,4096,9\n128166372003064129,hm,0,Read,1048576,512,9\n";
const std::string spc_sample = "0,16,4096,w,0.551706\n0,2048,512,R,0.551956\n";
const std::string alibaba_sample = "3,W,8192,4096,1577808000000626\n3,R,1048576,512,1577808000000876\n";
const std::string systor_sample =
    "Timestamp,Response,IOType,LUN,Offset,Size\n1456135200.013118000,0.000806000,W,4,8192,4096\n"
    "1456135200.013368000,,R,4,1048576,512\n";
const std::string mqsim_sample = "1000 0 16 8 0\n251000 0 2048 1 1\n";
const std::string blkparse_sample =
    "  8,0  1  1  0.999900000  70  Q  WS 16 + 8 [a b]\n"
    "  8,0  1  2  1.000000000  70  D  WS 16 + 8 [a b]\n"
    "  8,0  0  0  1.000000100   0  m   N cfq70 insert_request\n"
    "  8,0  1  3  1.000200000   0  C  WS 16 + 8 [0]\n"
    "  8,0  1  4  1.000210000  71  D   R 36 (12 01 80 00 fe 00 ..) [scsi_id]\n"
    "  8,0  1  5  1.000250000  70  D  RA 2048 + 1 [a b]\n"
    "CPU1 (sda):\n Reads Queued:   0,   0KiB\t Writes Queued:  1,  4KiB\n\nSkips: 0 forward (0 -   0.0%)\n";

Trace trace_of(const std::string& text) { return {source_of(text), "t"}; }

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
  for (const std::string& clean :
       {fio_sample, msr_sample, spc_sample, alibaba_sample, systor_sample, mqsim_sample, blkparse_sample}) {
    const std::string windows = replaced(clean, '\n', "\r\n");
    for (const std::string& saved :
         {clean, "\xEF\xBB\xBF" + windows, replaced(clean, '\n', "\r"), "\xFF\xFE" + widened(windows, false),
          "\xFE\xFF" + widened(clean, true), widened(clean, false),
          std::string("\xFF\xFE\0\0", 4) + widened(widened(clean, false), false), in_capitals(clean),
          "# note\n\n" + clean + "\n\n", replaced(clean, '\n', " \t\n"), clean.substr(0, clean.size() - 1),
          replaced(clean, ' ', "\t")}) {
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

TEST(Trace, ACsvsLayoutIsKnownByItsHeaderOrItsFirstRequest) {
  const std::vector<std::pair<std::string, std::string>> samples = {
      {"spc", "ASU,LBA,Size,Opcode,Timestamp\n" + spc_sample},
      {"spc", replaced(spc_sample, '\n', ",Alpha/NT\n")},
      {"spc", replaced(replaced(spc_sample, ',', ";"), '.', ",")},
      {"spc", "0,16,4096,W,5.5E-05\n0,2048,512,R,0.000305\n"},
      {"spc", "0,16,4096,W,1.25e+01\n0,2048,512,R,1.250025E+01\n"},
      {"alibaba", alibaba_sample},
      {"alibaba", "timestamp,length,offset,opcode\n5,4096,8192,W\n255,512,1048576,R\n"},
      {"systor", systor_sample + "1456135201.0,,,4,0,512\n"},
      {"systor", "0.5,,,4,0,512\n1.0,0.1,W,4,8192,4096\n1.00025,0.1,R,4,1048576,512\n"}};
  for (const auto& [format, text] : samples) {
    EXPECT_EQ(requests_in(text), two_requests) << text;
    EXPECT_EQ(trace_of(text).format_name(), format) << text;
  }
  EXPECT_THAT(trace_of(samples.back().second).notes(), ElementsAre(HasSubstr("no type were left out: 1 ")));
  EXPECT_THAT(refusal_of("0,16,4096,W,0,551706\n"), HasSubstr("t:1: it has 6 fields"));
  EXPECT_THAT(refusal_of("1.45614E+09,0.1,W,4,8192,4096\n"), HasSubstr("has been rounded"));
  EXPECT_THAT(refusal_of(alibaba_sample + spc_sample), HasSubstr("t:3: field 2 must be R or W, not '16'"));
}

// Each event is "ACTION RWBS ...", on one disk and at one time.
std::string requests_in_events(const std::vector<std::string>& events) {
  std::string text;
  for (const std::string& event : events) text += fmt::format("8,0 0 1 0.0 5 {} [0]\n", event);
  return requests_in(text);
}

TEST(Trace, ARequeuedRequestCountsOnce) {
  const std::string write = "0 write 4096+4096\n";
  EXPECT_EQ(requests_in_events({"D W 8 + 8", "R W 8 + 8", "D W 8 + 8", "R W 8 + 8", "D W 8 + 8", "C W 8 + 8"}), write);
  EXPECT_EQ(requests_in_events({"D W 8 + 8", "C W 8 + 2", "R W 10 + 6", "D W 10 + 6"}), write);
  EXPECT_EQ(requests_in_events({"D W 8 + 8", "R W 8 + 8", "D W 8 + 8", "D W 8 + 8"}), write + write);
  EXPECT_EQ(requests_in_events({"D W 8 + 8", "R W 8 + 8", "D R 8 + 8", "D W 8 + 8"}), write + "0 read 4096+4096\n");
  EXPECT_EQ(requests_in_events({"D W 8 + 8", "R W 8 + 8", "M W 16 + 1", "D W 8 + 9"}), write + "0 write 8192+512\n");
  EXPECT_EQ(
      requests_in_events({"D W 0 + 8", "D W 8 + 8", "R W 0 + 8", "R W 8 + 8", "D W 0 + 16", "C W 0 + 16", "D W 8 + 8"}),
      "0 write 0+4096\n" + write + write);
  EXPECT_EQ(requests_in_events({"D W 8 + 8", "D FN", "R FN 0", "D FN", "C FN 0"}), write + "0 flush 0+0\n");
  EXPECT_EQ(requests_in_events({"D WF 8 + 8", "R WF 8 + 8", "D WF 8 + 8"}), write + "0 flush 0+0\n");
  // The second of these was requeued before it was issued, and the next failed while it waited.
  EXPECT_EQ(requests_in_events({"D W 8 + 8", "C W 8 + 8", "R W 8 + 8", "D W 8 + 8"}), write + write);
  EXPECT_EQ(requests_in_events({"D W 8 + 8", "R W 8 + 8", "C W 8 + 8", "D W 8 + 8"}), write + write);
  EXPECT_EQ(requests_in("8,0 0 1 0 5 D W 8 + 8\n8,0 0 1 0 5 R W 8 + 8\n8,16 0 1 0 5 D W 8 + 8\n"), write + write);
}

TEST(Trace, BlkparsesOtherEventsAddNoRequest) {
  const std::string write = "0 write 4096+4096\n";
  EXPECT_EQ(requests_in_events({"A W 8 + 4 <- (8,1) 0", "Q W 8 + 4", "G W 8 + 4", "P N", "Q W 12 + 4", "M W 12 + 4",
                                "UT N", "I W 8 + 8", "D W 8 + 8", "D W 512 (85 06 ..)", "R W (85 06 ..)", "D N 0"}),
            write);
  EXPECT_EQ(requests_in_events({"Q W 8 + 8", "X W 8 / 10", "Q W 10 + 6", "X W 10 / 12", "Q W 12 + 4"}), write);
  EXPECT_EQ(requests_in_events({"Q W 8 + 8", "X W 8 / 12", "Q W 8 + 8"}), write + write);
  EXPECT_EQ(requests_in("8,0 0 1 0.0 5 D W 8 + 8 [a b]\n\na b (5, ...)\n Reads Queued: 0\ndd (7)\n"), write);
}

TEST(Trace, AForcedWriteIsFollowedByAFlush) {
  const std::string write = "0 write 4096+4096\n";
  const std::string flush = "0 flush 0+0\n";
  EXPECT_EQ(requests_in_events({"D WFSM 8 + 8"}), write + flush);
  EXPECT_EQ(requests_in_events({"D FWS 8 + 8"}), flush + write);
  EXPECT_EQ(requests_in_events({"D WBS 8 + 8"}), flush + write + flush);
  EXPECT_EQ(requests_in_events({"C WFS 8 + 8", "C WFS 8", "C FWFS 0 + 0"}), write + flush + flush);
  EXPECT_EQ(requests_in_events({"Q FWFS 8 + 8", "D FN", "D WS 8 + 8", "D FN"}), flush + write + flush);
}

TEST(Trace, FlushesTrimsAndWaitsAreKept) {
  EXPECT_EQ(requests_in("fio version 2 iolog\nf write 0 512\nf wait 7 0\nf sync 0 0\nf trim 512 1024\nf close\n"),
            "0 write 0+512\n7000 flush 0+0\n7000 discard 512+1024\n");
  EXPECT_EQ(
      requests_in("8,0 0 1 0.1 5 Q FWS [j]\n8,0 0 2 0.2 5 Q FWFS 8 + 1 [j]\n8,0 0 3 0.3 5 Q DS 2 + 2 [j]\n"),
      "0 flush 0+0\n100000000 flush 0+0\n100000000 write 4096+512\n100000000 flush 0+0\n200000000 discard 1024+1024\n");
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
  EXPECT_THAT(refusal_of("PK\x03\x04"), HasSubstr("unzip"));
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
