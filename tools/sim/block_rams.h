#pragma once

#include <string_view>

#include "device/base/bytes.h"

namespace hwfs::sim {

// The block RAMs that an engine's buffers take. `core` is as engine.core has it, or "rtl" for our own.
inline uint32_t block_rams_for(std::string_view core, uint64_t block_bytes) {
  if (core == "rtl") return divide_up(8 * block_bytes, 4 * kKiB);
  // A Virtex-4's hold 2 KiB: for a superblock of four blocks, and for the inode.
  if (core == "first") return divide_up(4 * block_bytes, 2 * kKiB) + divide_up(block_bytes, 2 * kKiB);
  // A Virtex-6's hold 4 KiB: one for the superblock, one for each FIFO, and the rest for the other three buffers.
  return 1 + 2 + 3 * divide_up(block_bytes, 4 * kKiB);
}

}  // namespace hwfs::sim
