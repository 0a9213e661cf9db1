// Victim selection policies for garbage collection. To add one, write its score in a file of this folder, and list it
// here and in policy.cpp.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace hwfs::device::nand {

// A full block, of which some pages are invalid.
struct Candidate {
  uint32_t valid_pages;
  uint32_t pages;
  uint64_t age;  // In programs and erases of the whole drive, since the block was last programmed.
  uint32_t erase_count;
};

// The candidate with the highest score is the victim.
using Policy = double (*)(const Candidate& block);

double greedy_score(const Candidate& block);
double cost_benefit_score(const Candidate& block);

std::vector<std::string> policy_names();
Policy policy_named(const std::string& name);

}  // namespace hwfs::device::nand
