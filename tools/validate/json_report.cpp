#include <array>
#include <nlohmann/json.hpp>

#include "tools/validate/reports.h"

namespace hwfs::validate {
namespace {

using Json = nlohmann::ordered_json;

// Keys may be added without changing this; it changes when one loses its meaning.
constexpr int kReportVersion = 1;

Json describe(const Result& result) {
  constexpr std::array kClaims = {"equal", "at_most", "at_least"};
  const Figure& figure = result.figure;
  return {{"system", figure.system},
          {"topic", figure.topic},
          {"name", figure.name},
          {"unit", figure.unit},
          {"claim", kClaims[static_cast<size_t>(figure.claim)]},
          {"published", figure.published},
          {"modelled", result.modelled},
          {"error", result.error()},
          {"bound", figure.bound},
          {"within_bound", result.is_within_bound()},
          {"contradiction", result.is_marked() ? Json(figure.contradiction) : Json()}};
}

}  // namespace

std::string json_report(const Validation& validation) {
  Json report = {
      {"version", kReportVersion},    {"passed", validation.passes()},     {"median_error", validation.median_error()},
      {"median_bound", kMedianBound}, {"failures", validation.failures()}, {"figures", Json::array()}};
  for (const Result& result : validation.results) report["figures"].push_back(describe(result));
  return report.dump(2, ' ', true, Json::error_handler_t::replace);
}

}  // namespace hwfs::validate
