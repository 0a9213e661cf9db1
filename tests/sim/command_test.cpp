#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <nlohmann/json.hpp>
#include <sstream>

#include "device/base/text.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using Json = nlohmann::json;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

class SimCommand : public ShellTest {
 protected:
  void SetUp() override {
    write_file(path("s.json"), R"({"engine": {"profile": "classic", "block_size": "1K", "burst": 1, "queue_depth": 2,
                                   "clock_mhz": 100}, "device": {"kind": "ssd", "size": "16M"}})");
  }

  Json sim(const std::string& arguments) { return Json::parse(sh("hwfs sim --json " + arguments)); }
};

// What a value change dump says of each signal: how long it held each value, in picoseconds.
std::map<std::string, std::map<uint64_t, uint64_t>> durations_in(const std::string& dump) {
  std::map<std::string, std::string> names;
  std::map<std::string, uint64_t> values;
  std::map<std::string, std::map<uint64_t, uint64_t>> durations;
  uint64_t now = 0;
  for (const std::string_view line : split(dump, '\n')) {
    const std::vector<std::string_view> words = split(line, ' ');
    if (words[0] == "$var") names[std::string(words[3])] = words[4];
    if (line.starts_with('#')) {
      const uint64_t next = std::stoull(std::string(line.substr(1)));
      EXPECT_TRUE(next > now || values.empty()) << line;
      for (const auto& [code, value] : values) durations[names.at(code)][value] += next - now;
      now = next;
    } else if (line.starts_with('b') && words[0].size() <= 65) {
      values[std::string(words[1])] = std::stoull(std::string(words[0].substr(1)), nullptr, 2);
    } else if (line.starts_with('0') || line.starts_with('1')) {
      values[std::string(line.substr(1))] = line[0] - '0';
    }
  }
  return durations;
}

TEST_F(SimCommand, TheSystemGivesTheDefaultsAndFlagsOutrankIt) {
  const Json plain = sim("s.json --workload seq-write --size 100K");
  EXPECT_EQ(plain["bytes"], 102'400);
  EXPECT_EQ(plain["profile"], "classic");
  EXPECT_EQ(plain["block_bytes"], 1024);
  EXPECT_EQ(plain["queue_depth"], 2);
  EXPECT_GE(plain["write_amplification"], 1);
  const Json faster = sim("s.json --workload seq-write --size 100K --block-size 16K --queue-depth 8");
  EXPECT_LT(faster["seconds"], plain["seconds"]);
  EXPECT_EQ(faster["block_rams"], 15);
  EXPECT_GT(sim("s.json --workload seq-write --size 100K --set nand.program_us=9000")["seconds"], 0.009);
}

TEST_F(SimCommand, TheReportHasItsParts) {
  const std::string text = sh("hwfs sim s.json --workload rand-write --size 256K");
  EXPECT_THAT(text, StartsWith("s.json, rand-write, 256 KiB, classic, 1 KiB blocks, 4 KiB requests, depth 2\n"));
  for (const char* part : {"MB/s", "efficiency", "block RAMs", "99.9%", "write_data", "waiting for the device",
                           "erases per block", "Interval", "collection never ran"}) {
    EXPECT_THAT(text, HasSubstr(part));
  }
}

TEST_F(SimCommand, ADriveFileLendsItsParametersAndIsLeftAlone) {
  sh("mkhwfs -q ssd:d.ssd,nand.read_us=7000 8M; cp d.ssd before");
  const Json run = sim("ssd:d.ssd --raw --size 4K");
  EXPECT_EQ(run["device_bytes"], 8 << 20);
  EXPECT_GT(run["seconds"], 0.007);
  sh("hwfs sim ssd:d.ssd --workload seq-write --size 1M --payload; cmp d.ssd before; hwfs sim ssd:new.ssd --size 4K");
  EXPECT_FALSE(std::filesystem::exists(path("new.ssd")));
}

TEST_F(SimCommand, ASweepIsItsSingleRunsInEveryForm) {
  const std::string sweep = "s.json --size 64K --sweep block-size=512..2K --sweep nand.read_us=25,50.5";
  const Json runs = sim(sweep + " --html page.html")["runs"];
  ASSERT_EQ(runs.size(), 6);
  EXPECT_EQ(runs[4]["values"], Json({{"block-size", "1K"}, {"nand.read_us", "50.5"}}));
  EXPECT_EQ(runs[4]["seconds"], sim("s.json --size 64K --set nand.read_us=50.5")["seconds"]);

  const std::string csv = sh("hwfs sim --csv " + sweep);
  const std::vector<std::string_view> lines = split(csv, '\n');
  ASSERT_EQ(lines.size(), 7);
  EXPECT_THAT(std::string(lines[0]), StartsWith("block-size,nand.read_us,seconds,bytes,"));
  EXPECT_EQ(std::stod(std::string(split(lines[5], ',')[2])), runs[4]["seconds"]);

  const std::string page = read_file(path("page.html"));
  for (const char* part : {"MB/s by block-size", "nand.read_us=50.5", ">2K</text>"}) EXPECT_THAT(page, HasSubstr(part));
}

TEST_F(SimCommand, NamesStayText) {
  sh(R"(cp s.json '=<b>".json')");
  EXPECT_THAT(sh(R"(hwfs sim --size 4K --sweep 'system==<b>".json,s.json' --csv --html page.html)"),
              HasSubstr("\n\"'=<b>\"\".json\","));
  EXPECT_THAT(read_file(path("page.html")), Not(HasSubstr("<b>")));
}

TEST_F(SimCommand, ATraceMayBeCompressed) {
  sh(R"sh(seq -f '0,%g,512,W,0.5' 100 >plain; cp plain t; hwfs sim s.json --trace t --json >expected
    for compressor in gzip bzip2 xz zstd; do
      $compressor <plain >t; hwfs sim s.json --trace t --json | cmp - expected
    done)sh");
  expect_refusal("gzip <plain | head -c -9 | hwfs sim s.json --trace -", 1, "cut short");
  expect_refusal("(bzip2 <plain; cat plain) | hwfs sim s.json --trace -", 1, "something else follows");
}

TEST_F(SimCommand, ATraceCanComeFromAPipe) {
  const Json runs = Json::parse(
      sh("printf '0 0 8 8 0\\n900 0 8 16 1\\n' | hwfs sim s.json --trace - --sweep queue-depth=1,2 --json"))["runs"];
  EXPECT_EQ(runs[1]["bytes"], 12'288);
  EXPECT_EQ(runs[1]["details"]["format"], "mqsim");
}

TEST_F(SimCommand, TheTimelineAndTheWaveformAgreeWithTheReport) {
  const Json run = sim("s.json --workload seq-write --size 300K --perfetto t.json --vcd w.vcd");
  std::map<int, double> track_ends;
  std::vector<std::string> commands;
  double data_us = 0;
  int requests = 0;
  const Json timeline = Json::parse(read_file(path("t.json")));
  for (const Json& event : timeline["traceEvents"]) {
    if (event["ph"] != "X") continue;
    EXPECT_GE(event["ts"].get<double>() + 1e-6, track_ends[event["tid"]]) << event;
    track_ends[event["tid"]] = event["ts"].get<double>() + event["dur"].get<double>();
    if (event["name"] == "write_data") data_us += event["dur"].get<double>();
    if (event["tid"] == 10) commands.push_back(event["name"]);
    if (event["pid"] == 2) ++requests;
  }
  EXPECT_THAT(commands, ElementsAre("open", "create", "write", "close", "sync"));
  EXPECT_EQ(requests, run["device_latency"]["count"]);
  EXPECT_NEAR(track_ends[10], run["seconds"].get<double>() * 1e6, 0.002);
  EXPECT_NEAR(data_us, 300 * 256 / 100.0, 0.5);

  auto durations = durations_in(read_file(path("w.vcd")));
  EXPECT_EQ(durations["write_fifo_read"][1], 300 * 256 * 10'000);
  EXPECT_EQ(durations["new_command"][1], 5 * 10'000);
  EXPECT_EQ(durations["file_not_found"][1], 10'000);
  EXPECT_NEAR(durations["waiting"][1] / 1e12, run["waiting_seconds"], 1e-9);
  EXPECT_NEAR(durations["outstanding"][0] / 1e12, run["seconds"].get<double>() - run["device_seconds"].get<double>(),
              1e-9);
}

TEST_F(SimCommand, BadInputIsRefusedAndNothingIsLost) {
  sh("echo '0 0 8 8 0' >t; echo kept >w.vcd");
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "name a SYSTEM"},
      {"ram:1M", "is not a model"},
      {"s.json --workload seq-raed", "is none of seq-read, "},
      {"ideal --size 2T", "holds 1 TiB at most"},
      {"--validate s.json", "has no published figures"},
      {"--validate --size 1M", "takes only SYSTEM"},
      {"s.json --size 0", "at least one byte"},
      {"s.json --size 1T --vcd w.vcd", "does not fit"},
      {"s.json --size 16M", "does not fit"},
      {"s.json --size 1K --block-size 100", "power of two"},
      {"s.json --queue-depth 0", "from 1 to 1024"},
      {"s.json --set nand.busses=2", "did you mean 'nand.buses'"},
      {"s.json --set nand.buses", "has no value"},
      {"s.json --sweep nand.buses=2,x", "must be a whole number"},
      {"s.json --sweep size=8K..1K", "by doubling"},
      {"s.json --sweep size=1K,1G", "at size=1G: "},
      {"s.json --skew 80", "two percentages"},
      {"s.json --raw --workload delete", "leave out --raw"},
      {"s.json --trace missing", "cannot open the trace"},
      {"s.json --trace .", "cannot be read"},
      {"s.json --trace t --size 1M", "its own requests"},
      {"s.json --trace t --perfetto ./t", "would be overwritten"},
      {"s.json --html no/page.html", "No such file"},
      {"s.json --size 1K --vcd /dev/full", "No space left"}};
  for (const auto& [arguments, phrase] : cases) expect_refusal("hwfs sim " + arguments, 1, phrase);
  EXPECT_EQ(sh("cat t w.vcd"), "0 0 8 8 0\nkept");
}

}  // namespace
}  // namespace hwfs::test
