#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "tests/support/errors.h"
#include "tests/support/scratch.h"
#include "tools/compare/mail.h"
#include "tools/compare/readings.h"
#include "tools/compare/reports.h"

namespace hwfs::compare {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::MatchesRegex;

Series series_of(const std::vector<double>& times) {
  Series series;
  for (const double seconds : times) series.samples.push_back({.seconds = seconds, .cpu_seconds = seconds / 2});
  return series;
}

Results two_contenders() {
  return {.contenders = {{"hwfs"}, {"ext2"}},
          .workloads = {{.name = "a", .is_main = true}, {.name = "b", .is_main = true}, {.name = "c"}},
          .series = {{"a", {{"hwfs", series_of({9, 1, 2})}, {"ext2", series_of({4, 4, 4})}}},
                     {"b", {{"hwfs", series_of({8, 8, 8})}, {"ext2", series_of({1, 1, 1})}}},
                     {"c", {{"hwfs", series_of({7, 7, 7})}, {"ext2", series_of({1, 1, 1})}}}}};
}

TEST(Results, TheMedianOfAnEvenCountLiesBetweenTheMiddleTwo) {
  EXPECT_EQ(series_of({10, 1, 2, 4}).median().seconds, 3);
}

TEST(Results, TablesGiveMedianSpreadRatioAndTheMeanOfTheMainWorkloads) {
  const std::vector<std::string> lines = text_report(two_contenders());
  EXPECT_THAT(lines, Contains(MatchesRegex("a +hwfs +2.000 +1.000 +9.000 +0.50 +1.000 +- +-")));
  EXPECT_THAT(lines, Contains(MatchesRegex("geometric mean of these 2 +2.00")));
}

TEST(Results, AFailureLeavesNoRatioAndNoMean) {
  Results results = two_contenders();
  results.series["b"]["ext2"] = {.failure = "it broke"};
  EXPECT_EQ(results.ratio("b", "hwfs", "ext2"), std::nullopt);
  EXPECT_EQ(results.mean_ratio("hwfs", "ext2"), std::nullopt);
  EXPECT_THAT(text_report(results), Contains("No b on ext2: it broke"));
  EXPECT_THAT(html_report(results).html(), HasSubstr("No b on ext2: it broke"));
  EXPECT_TRUE(results.succeeded());
  results.series["c"]["hwfs"] = {.failure = "it broke too"};
  EXPECT_FALSE(results.succeeded());
}

TEST(Results, EveryReportFlagsRoundsThatDisagree) {
  Results results = two_contenders();
  results.series["a"] = {{"hwfs", series_of({1, 2.9})}, {"ext2", series_of({0.007, 0.554})}};
  const std::string warning = "Rounds disagree: a on ext2 took from 0.007 to 0.554 s";
  EXPECT_THAT(text_report(results), Contains(HasSubstr(warning)));
  EXPECT_THAT(text_report(results), Contains(HasSubstr("Rounds disagree")).Times(1));
  EXPECT_THAT(html_report(results).html(), HasSubstr(warning));
  const auto described = nlohmann::json::parse(json_report(results))["workloads"]["a"]["results"];
  EXPECT_EQ(described["ext2"]["rounds_disagree"], true);
  EXPECT_EQ(described["hwfs"]["rounds_disagree"], false);
  EXPECT_FALSE(series_of({0.001, 0.005}).rounds_disagree());
}

TEST(Mail, NoticesAFileThatChanged) {
  const test::Scratch scratch;
  const std::string spool = scratch.path("spool");
  int step = 0;
  const auto damage_all = [&] {
    if (++step != 100) return;
    for (const auto& entry : std::filesystem::directory_iterator(spool)) test::write_file(entry.path(), "other");
  };
  EXPECT_THAT(test::message_of([&] { run_mail(spool, 2000, damage_all); }), HasSubstr("did not read back"));
}

TEST(FioReport, GivesTheLongestJobAndTheCpuTimeOfAll) {
  const std::string report = R"(note: a remark
    {"jobs": [{"job_runtime": 2000, "usr_cpu": 10, "sys_cpu": 40, "read": {"io_bytes": 3}, "write": {"io_bytes": 0}},
              {"job_runtime": 500, "usr_cpu": 0, "sys_cpu": 50, "read": {"io_bytes": 0}, "write": {"io_bytes": 4}}]})";
  EXPECT_DOUBLE_EQ(read_fio_report(report, 7).seconds, 2);
  EXPECT_DOUBLE_EQ(read_fio_report(report, 7).cpu_seconds, 1.25);
  EXPECT_EQ(test::message_of([&] { read_fio_report(report, 8); }), "fio moved 7 bytes instead of 8");
  EXPECT_THAT(test::message_of([] { read_fio_report("", 0); }), HasSubstr("cannot understand fio's report"));
}

}  // namespace
}  // namespace hwfs::compare
