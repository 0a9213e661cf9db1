#pragma once

#include <cstdint>

#include "core/engine/substitute.h"

namespace hwfs::engine {

struct Options {
  // The most adjacent blocks that go as one request. The published hardware has 1.
  uint32_t burst_blocks = UINT32_MAX;
  // The most requests for file data that are outstanding.
  uint32_t queue_depth = 32;
  MakeSubstitute make_substitute;
};

}  // namespace hwfs::engine
