#include <gmock/gmock.h>

#include <cmath>

#include "device/base/error.h"
#include "tests/support/scratch.h"
#include "tools/report/page.h"
#include "tools/report/scale.h"

namespace hwfs::report {
namespace {

using testing::DoubleEq;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::Pointwise;

size_t occurrences(const std::string& text, const std::string& part) {
  size_t count = 0;
  for (size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

// The value of `attribute` in each element named `tag`.
std::vector<double> attributes(const std::string& svg, const std::string& tag, const std::string& attribute) {
  std::vector<double> values;
  for (size_t at = svg.find("<" + tag); at != std::string::npos; at = svg.find("<" + tag, at + 1)) {
    values.push_back(std::stod(svg.substr(svg.find(" " + attribute + "=\"", at) + attribute.size() + 3)));
  }
  return values;
}

TEST(Scale, LinearTicksAreRoundAndIncludeZero) {
  EXPECT_THAT(Scale({3, 9.5}, false, 0, 1).ticks(), ElementsAre(0, 2, 4, 6, 8, 10));
  EXPECT_THAT(Scale({-70, 120}, false, 0, 1).ticks(), ElementsAre(-100, -50, 0, 50, 100, 150));
  EXPECT_DOUBLE_EQ(Scale({10}, false, 300, 100).place(2.5), 250);
}

TEST(Scale, LogarithmicTicksArePowersOfTen) {
  const Scale scale({0.2, 0, -1, 70}, true, 0, 300);
  EXPECT_THAT(scale.ticks(), Pointwise(DoubleEq(), {0.1, 1.0, 10.0, 100.0}));
  EXPECT_NEAR(scale.place(10), 200, 1e-9);
}

TEST(Scale, HasALengthWhateverTheValues) {
  for (const bool logarithmic : {false, true}) {
    for (const std::vector<double>& values : {std::vector<double>{}, {0}, {1, 1}, {NAN, INFINITY}, {1e-30, 1e30}}) {
      const Scale scale(values, logarithmic, 0, 1);
      EXPECT_LT(scale.ticks().front(), scale.ticks().back());
      EXPECT_LE(scale.ticks().size(), 9);
    }
  }
}

TEST(BarChart, BarsAreAsLongAsTheirValues) {
  const std::string svg = draw(BarChart{.value_label = "Seconds", .groups = {{"a", {{1}, {4}}}, {"b", {{2}, {NAN}}}}});
  const std::vector<double> widths = attributes(svg, "rect", "width");
  ASSERT_EQ(widths.size(), 3);
  EXPECT_NEAR(widths[1] / widths[0], 4, 0.01);
  EXPECT_NEAR(widths[2] / widths[0], 2, 0.01);
  EXPECT_THAT(svg, HasSubstr(">Seconds</text>"));
  EXPECT_THAT(svg, Not(HasSubstr("nan")));
}

TEST(LineChart, PlacesPointsOnLabelledAxes) {
  const std::string svg =
      draw(LineChart{.x = {"Bytes", true}, .y = {"MB/s"}, .lines = {{"model", {{0, 1}, {1, 0}, {10, 1}, {100, 4}}}}});
  const std::vector<double> across = attributes(svg, "circle", "cx");
  const std::vector<double> down = attributes(svg, "circle", "cy");
  ASSERT_EQ(across.size(), 3);
  EXPECT_NEAR((across[2] - across[0]) / (across[1] - across[0]), 2, 0.01);
  EXPECT_NEAR((down[0] - down[2]) / (down[0] - down[1]), 4, 0.01);
  EXPECT_LT(down[2], down[0]);
  EXPECT_THAT(svg, AllOf(HasSubstr(">Bytes</text>"), HasSubstr(">MB/s</text>")));
}

TEST(Page, TextStaysTextEverywhere) {
  const std::string text = "<b a='1' c=\"2\">&\n\xff";
  Page page(text);
  page.add_heading(text);
  page.add_paragraph(text);
  page.add(Table{{text}, {{text}}});
  page.add(BarChart{text, text, {text, text}, {{text, {{1}, {2}}}}});
  page.add(LineChart{text, {text}, {text}, {{text, {{1, 1}}}, {text, {{2, 2}}}}});
  const std::string html = page.html();
  EXPECT_THAT(html, Not(HasSubstr("<b ")));
  EXPECT_EQ(occurrences(html, R"(&lt;b a=&#39;1&#39; c=&quot;2&quot;&gt;&amp;\x0a\xff)"), 20);
}

TEST(Page, KnowsBeforehandWhereItCannotBeSaved) {
  const test::Scratch scratch;
  check_can_save(scratch.path("page.html"));
  EXPECT_TRUE(std::filesystem::is_empty(scratch.directory()));
  EXPECT_EQ(code_of([&] { check_can_save(scratch.path("missing/page.html")); }), ENOENT);
  EXPECT_EQ(code_of([&] { check_can_save(scratch.directory()); }), EISDIR);
  EXPECT_EQ(code_of([&] { Page("a").save(scratch.directory()); }), EISDIR);
}

TEST(Table, AlignsTextLeftAndFiguresRight) {
  EXPECT_THAT(text_lines({{"Name", "Time"}, {{"a", "1"}, {"longer", "12345"}, {"short"}}}),
              ElementsAre("Name     Time", "a           1", "longer  12345", "short"));
}

}  // namespace
}  // namespace hwfs::report
