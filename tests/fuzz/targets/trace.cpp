// The input is a trace, in any of its formats and encodings.
#include "tools/sim/trace/trace.h"

#include "tests/fuzz/fuzz.h"
#include "tests/support/text_source.h"

namespace hwfs::fuzz {

std::vector<std::string> seeds() {
  std::vector<std::string> traces = {
      "fio version 2 iolog\nf add\nf open\nf write 0 4096\nf wait 100 0\nf sync 0 0\nf trim 512 512\nf close\n",
      "fio version 3 iolog\r\n0 f add\r\n5 f read 4096 512\r\n9 g datasync\r\n",
      ("8,0 1 1 0.000000000 7 Q FWS 16 + 8 [a]\n8,0 1 2 0.5 7 D R 24 + 8 [b c]\n8,0 0 0 0.6 0 m N text\n"
       "8,0 1 3 0.7 7 D N 0 (00 ..) [d]\nCPU0 (sda):\n Reads Queued: 1\n"),
      ("\xEF\xBB\xBFTimestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n128166372003061629,hm,0,Read,512,4096,"
       "9\n"),
      "\"5\";\"hm\";1;WRITE;0;512;1;\n",
      "0,16,4096,w,5.5E-05\n1,2048,512,R,0.551956,x\n",
      "3,R,8192,4096,1577808000000626\n",
      "Timestamp,Response,IOType,LUN,Offset,Size\n1.5,,,4,0,512\n1.6,0.1,W,4,8192,4096\n",
      "8,0 1 1 0 7 Q W 8 + 8\n8,0 1 2 0 7 X W 8 / 12\n8,0 1 3 0 7 Q W 12 + 4\n",
      "8,0 1 3 0 7 D WF 8 + 4\n8,0 1 4 0 7 R WF 8 + 4\n8,0 1 5 1 7 D W 8 + 8\n",
      "# comment\n1000 0 64 16 0\n900 1 8 8 1\n"};
  std::string wide = "\xFF\xFE";
  for (const char letter : traces.back()) wide += {letter, '\0'};
  traces.push_back(wide);
  return traces;
}

void run(ConstBytes input) {
  const sim::Trace trace(sim::source_of(as_text(input)), "trace");
  sim::TraceRecord last;
  trace.for_each([&](const sim::TraceRecord& record) {
    require(record.time_ns >= last.time_ns && record.line >= last.line && record.line <= input.size());
    require(record.offset_bytes <= trace.end_bytes() && record.length_bytes <= trace.end_bytes() - record.offset_bytes);
    require((record.length_bytes == 0) == (record.operation == device::Operation::flush));
    last = record;
  });
  require(last.line > 0 && trace.has_times() == (last.time_ns > 0));
}

}  // namespace hwfs::fuzz
