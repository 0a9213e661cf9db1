// The model against the published figures, as a user runs it.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "tests/support/shell.h"
#include "tools/validate/figure.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

using ValidateCommand = ShellTest;

TEST_F(ValidateCommand, EveryPublishedFigureIsWithinItsBound) {
  const auto report = nlohmann::json::parse(sh("hwfs sim --validate --json --html page.html || true"));
  EXPECT_EQ(report["figures"].size(), validate::all_figures().size());
  for (const auto& figure : report["figures"]) {
    EXPECT_TRUE(figure["within_bound"] == true && figure.at("contradiction").is_null()) << figure;
  }
  EXPECT_LE(report["median_error"], validate::kMedianBound);
  EXPECT_EQ(report["passed"], true);
  const auto& predictions = report["kinds"]["prediction"];
  const std::string headline =
      fmt::format("{} predictions have a median error of {:.1f}%", predictions["figures"].get<int>(),
                  100 * predictions["median_error"].get<double>());
  for (const std::string page : {"README.md", "docs/model.md", "docs/model.svg"})
    EXPECT_THAT(read_file(HWFS_SOURCE_DIR "/" + page), HasSubstr(headline)) << page;
  EXPECT_THAT(read_file(path("page.html")), HasSubstr("Write amplification</text>"));
}

TEST_F(ValidateCommand, OneSystemCanBeChosen) {
  const std::string text = sh("hwfs sim ml605-hdd --validate");
  EXPECT_THAT(text, testing::StartsWith("ml605-hdd: "));
  EXPECT_THAT(text, HasSubstr("No predictions"));
  EXPECT_THAT(text, HasSubstr("Passed: 4 figures"));
}

}  // namespace
}  // namespace hwfs::test
