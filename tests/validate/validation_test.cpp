// The frame that judges figures and reports them, on figures whose errors are known.
#include "tools/validate/validation.h"

#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <set>

#include "core/base/error.h"
#include "tests/support/errors.h"
#include "tools/validate/reports.h"

namespace hwfs::test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using validate::Claim;
using validate::Figure;

Figure off_by(double error, Claim claim = Claim::equal) {
  return {.system = "board",
          .topic = "Speed",
          .name = fmt::format("off by {}", error),
          .unit = "MB/s",
          .published = 200,
          .bound = claim == Claim::equal ? validate::kLongRunBound : 0,
          .model = [error] { return 200 * (1 + error); },
          .claim = claim};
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
      validate::validate({off_by(0.01), off_by(-0.05), off_by(0.07), off_by(0.09), off_by(-0.5, Claim::at_most),
                          off_by(1, Claim::at_least)});
  EXPECT_EQ(validation.failures(), 0);
  EXPECT_NEAR(validation.median_error(), 0.06, 1e-9);
  EXPECT_FALSE(validation.passes());
}

TEST(Validation, ALimitMayNotBeOverstepped) {
  EXPECT_EQ(validate::validate({off_by(0.001, Claim::at_most), off_by(-0.001, Claim::at_least)}).failures(), 2);
}

TEST(Validation, AContradictoryFigureIsShownWithItsReasonAndDoesNotFail) {
  Figure odd = off_by(0.5);
  odd.contradiction = "It is faster than its cable.";
  const validate::Validation validation = validate::validate({off_by(0), off_by(0.01), odd});
  EXPECT_TRUE(validation.passes());
  EXPECT_THAT(text_report(validation), Contains(testing::AllOf(HasSubstr("+50.0%"), HasSubstr("marked"))));
  EXPECT_THAT(text_report(validation), Contains(HasSubstr(odd.contradiction)));
  EXPECT_THAT(page_report(validation).html(), HasSubstr(odd.contradiction));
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
