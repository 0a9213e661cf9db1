#include "device/nand/policies/policy.h"

namespace hwfs::device::nand {

// BlueSSD's rule, and the best one when writes are uniform: take the block with the most invalid pages.
double greedy_score(const Candidate& block) { return block.pages - block.valid_pages; }

}  // namespace hwfs::device::nand
