// The frame that judges figures and reports them, on figures whose errors are known.
#include "tools/validate/validation.h"

#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "device/base/error.h"
#include "tests/support/errors.h"
#include "tools/validate/reports.h"

namespace hwfs::test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using validate::Figure;
using validate::Kind;
using validate::Relation;

Figure off_by(double error, Relation relation = Relation::equal) {
  return {.system = "board",
          .topic = "Speed",
          .name = fmt::format("off by {}", error),
          .unit = "MB/s",
          .published = 200,
          .bound = relation == Relation::equal ? validate::kLongRunBound : 0,
          .model = [error] { return 200 * (1 + error); },
          .relation = relation};
}

TEST(Validation, OneFigureOutOfBoundsFailsIt) {
  EXPECT_TRUE(validate::validate({off_by(0), off_by(0.01), off_by(-0.09)}).passes());
  for (const double error : {0.11, -0.11, std::nan("")}) {
    const validate::Validation validation = validate::validate({off_by(0), off_by(0.01), off_by(error)});
    EXPECT_FALSE(validation.passes()) << error;
    EXPECT_EQ(validation.failures(), 1);
    EXPECT_THAT(text_report(validation), Contains(testing::EndsWith("FAILS")));
    EXPECT_THAT(json_report(validation), HasSubstr(R"("passed": false)"));
  }
}

TEST(Validation, SoDoesTheMedianWhichLimitsCannotLower) {
  const validate::Validation validation =
      validate::validate({off_by(0.01), off_by(-0.05), off_by(0.07), off_by(0.09), off_by(-0.5, Relation::at_most),
                          off_by(1, Relation::at_least)});
  EXPECT_EQ(validation.failures(), 0);
  EXPECT_NEAR(validation.median_error(), 0.06, 1e-9);
  EXPECT_FALSE(validation.passes());
}

TEST(Validation, OnlyPredictionsMakeTheHeadline) {
  validate::Figures figures = {off_by(0), off_by(0.001), off_by(0.09), off_by(0.02), off_by(0.04), off_by(-0.08)};
  EXPECT_THAT(text_report(validate::validate(figures)), Contains(testing::StartsWith("No predictions")));
  figures[2].kind = Kind::derived;
  for (const size_t index : {3, 4, 5}) figures[index].kind = Kind::prediction;
  const validate::Validation validation = validate::validate(figures);
  const std::string headline = "Predictions: 3 of 6 figures. Their median error is 4.0%, and their largest 8.0%.";
  EXPECT_THAT(text_report(validation), Contains(headline));
  EXPECT_THAT(text_report(validation), Contains(testing::ContainsRegex("^off by 0.09 +derived ")));
  for (const char* text : {headline.c_str(), "off by 0.09 (derived)", "board: off by -0.08"})
    EXPECT_THAT(page_report(validation).html(), HasSubstr(text));
  EXPECT_THAT(json_report(validation), HasSubstr(R"("kind": "derived")"));
}

TEST(Validation, ALimitMayNotBeOverstepped) {
  EXPECT_EQ(validate::validate({off_by(0.001, Relation::at_most), off_by(-0.001, Relation::at_least)}).failures(), 2);
}

TEST(Validation, AFigureThatCannotBeModelledIsNamed) {
  Figure broken = off_by(0);
  broken.model = []() -> double { refuse(EINVAL, "no such key"); };
  EXPECT_EQ(message_of([&] { validate::validate({off_by(0.01), broken}); }),
            "cannot model 'off by 0' of board: no such key");
}

TEST(Validation, ThePageHasBarsOrCurvesWithLabelledAxes) {
  Figure on_curve = off_by(0.02);
  on_curve.topic = "Rate";
  on_curve.point = {"reading", "File size (KiB)", 10};
  const std::string html = page_report(validate::validate({off_by(0.01), on_curve})).html();
  for (const char* text : {"<rect", "<circle", "Speed (MB/s)</text>", "Rate (MB/s)</text>", "File size (KiB)</text>"})
    EXPECT_THAT(html, HasSubstr(text));
}

TEST(Figures, CountAPublishedValueOnce) {
  std::set<std::pair<std::string, double>> counted;
  for (const Figure& figure : validate::all_figures()) {
    EXPECT_EQ(figure.kind == Kind::limit, figure.relation != Relation::equal) << figure.name;
    if (figure.kind != Kind::prediction && figure.kind != Kind::fitted) continue;
    // minFlash's table gives the bus's time for a read and for a write apart, and they are equal.
    if (figure.name == "write: bus") continue;
    EXPECT_TRUE(counted.emplace(figure.system, figure.published).second) << figure.system << ": " << figure.name;
  }
}

TEST(Figures, HaveNamesOfTheirOwnAndOneUnitToAChart) {
  std::set<std::string> names;
  std::map<std::string, std::string> units;
  for (const Figure& figure : validate::all_figures()) {
    const std::string chart = figure.system + ": " + figure.topic;
    EXPECT_TRUE(names.insert(chart + ": " + figure.name).second) << chart << ": " << figure.name;
    EXPECT_EQ(units.emplace(chart, figure.unit).first->second, figure.unit) << chart;
    EXPECT_LE(figure.bound, validate::kShortRunBound) << figure.name;
  }
}

}  // namespace
}  // namespace hwfs::test
