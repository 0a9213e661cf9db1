#include "device/ssd/policies/policy.h"

#include <algorithm>
#include <array>

#include "core/base/error.h"

namespace hwfs::device::ssd {
namespace {

struct NamedPolicy {
  std::string_view name;
  Policy score;
};

constexpr std::array kPolicies = {
    NamedPolicy{"greedy", greedy_score},
    NamedPolicy{"cost-benefit", cost_benefit_score},
};

}  // namespace

std::vector<std::string> policy_names() {
  std::vector<std::string> names;
  names.reserve(kPolicies.size());
  for (const NamedPolicy& policy : kPolicies) names.emplace_back(policy.name);
  return names;
}

Policy policy_named(std::string_view name) {
  const auto* found = std::ranges::find(kPolicies, name, &NamedPolicy::name);
  require(found != kPolicies.end());
  return found->score;
}

}  // namespace hwfs::device::ssd
