// Collection policies. To add one, write its score in a file of this folder, and list it here and in policy.cpp.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace hwfs::device::ssd {

// A full block, of which some pages are invalid.
struct Candidate {
  uint32_t valid_pages;
  uint32_t pages;
  uint64_t age;  // In programs and erases of the whole drive, since the block was last programmed.
  uint32_t erase_count;
};

// The candidate with the highest score is collected.
using Policy = double (*)(const Candidate& block);

double greedy_score(const Candidate& block);
double cost_benefit_score(const Candidate& block);

std::vector<std::string> policy_names();
Policy policy_named(std::string_view name);

}  // namespace hwfs::device::ssd
