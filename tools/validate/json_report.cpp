#include <array>

#include "core/cli/json.h"
#include "tools/validate/reports.h"

namespace hwfs::validate {
namespace {

// Keys may be added without changing this; it changes when one loses its meaning.
constexpr int kReportVersion = 1;

Json describe(const Result& result) {
  constexpr std::array kRelations = {"equal", "at_most", "at_least"};
  const Figure& figure = result.figure;
  return {{"system", figure.system},
          {"topic", figure.topic},
          {"name", figure.name},
          {"unit", figure.unit},
          {"kind", name_of(figure.kind)},
          {"claim", kRelations[static_cast<size_t>(figure.relation)]},
          {"published", figure.published},
          {"modelled", result.modelled},
          {"error", result.error()},
          {"bound", figure.bound},
          {"within_bound", result.is_within_bound()},
          {"contradiction", nullptr}};  // No figure is excused from its bound, but a released key stays.
}

Json describe_kinds(const Validation& validation) {
  Json kinds;
  for (size_t kind = 0; kind < kKindNames.size(); ++kind) {
    const Validation part = validation.only(static_cast<Kind>(kind));
    const auto if_any = [&](double error) { return part.results.empty() ? Json() : Json(error); };
    kinds[kKindNames[kind]] = {{"figures", part.results.size()},
                               {"median_error", if_any(part.median_error())},
                               {"largest_error", if_any(part.largest_error())}};
  }
  return kinds;
}

}  // namespace

std::string json_report(const Validation& validation) {
  Json report = {
      {"version", kReportVersion},    {"passed", validation.passes()},     {"median_error", validation.median_error()},
      {"median_bound", kMedianBound}, {"failures", validation.failures()}, {"kinds", describe_kinds(validation)},
      {"figures", Json::array()}};
  for (const Result& result : validation.results) report["figures"].push_back(describe(result));
  return indented_json(report);
}

}  // namespace hwfs::validate
