#pragma once

#include <cstdint>
#include <string>

namespace hwfs::test {

// The same bytes for the same seed. Strings hold test data because they compare and copy quickly unoptimised.
std::string random_bytes(size_t size, uint64_t seed);

}  // namespace hwfs::test
