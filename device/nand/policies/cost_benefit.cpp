#include <limits>

#include "device/nand/policies/policy.h"

namespace hwfs::device::nand {

// The space gained, times how long it is likely to stay free, over the cost of reading and programming what is valid.
// A young block is left alone, since more of its pages will soon go by themselves.
double cost_benefit_score(const Candidate& block) {
  if (block.valid_pages == 0) return std::numeric_limits<double>::infinity();
  return static_cast<double>(block.age) * (block.pages - block.valid_pages) / (2.0 * block.valid_pages);
}

}  // namespace hwfs::device::nand
