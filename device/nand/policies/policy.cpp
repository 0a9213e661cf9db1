#include "device/nand/policies/policy.h"

#include <map>
#include <ranges>

namespace hwfs::device::nand {
namespace {

const std::map<std::string, Policy>& policies() {
  static const std::map<std::string, Policy> by_name = {{"greedy", greedy_score}, {"cost-benefit", cost_benefit_score}};
  return by_name;
}

}  // namespace

std::vector<std::string> policy_names() {
  const auto names = std::views::keys(policies());
  return {names.begin(), names.end()};
}

Policy policy_named(const std::string& name) { return policies().at(name); }

}  // namespace hwfs::device::nand
